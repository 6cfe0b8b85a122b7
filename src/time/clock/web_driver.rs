//! Keeps real time in a JavaScript host, with one queue and one `setTimeout`.
//!
//! The host's timer is set whenever the queue has an entry that can fall due, and at no other time.
//! It only prompts a look at the queue: `performance.now()` decides what is due. So a timer that
//! comes early, or that was too long for the host, is simply set again.

use core::cell::Cell;
use core::time::Duration;

use wasm_bindgen::closure::Closure;

use super::queue::{NEVER, Queue};
use super::shared::{Clock, Driver};
use crate::raw::os::web::HostTimer;
use crate::raw::{Lazy, os};

std::thread_local! {
    /// The host's timer, and the time that it was set for.
    static TIMER: Cell<Option<(HostTimer, Duration)>> = const { Cell::new(None) };
    static ON_TIMER: Closure<dyn Fn()> = Closure::new(fire_due_entries);
}

/// The default clock. There is one thread, so it has one lane.
pub(super) fn lane() -> &'static Clock {
    static CLOCK: Lazy<Clock> = Lazy::new();
    CLOCK.get_or_insert_with(|| {
        let clock = Clock { driver: Some(&EventLoop), ..Clock::default() };
        clock.queue.with(|queue| queue.alarm = NEVER);
        clock
    })
}

/// The time on the default clock.
///
/// # Panics
/// If the host has no `performance.now`.
pub(super) fn now() -> Duration {
    os::now()
        .expect("the default clock needs `performance.now`: pass a sleep function to `.timer(..)`")
}

struct EventLoop;

impl Driver for EventLoop {
    fn now(&self) -> Duration {
        now()
    }

    fn wake(&self) {
        update_timer();
    }

    fn entry_withdrawn(&self) {
        update_timer();
    }

    fn successor(&self) -> Option<fn() -> &'static Clock> {
        None
    }
}

/// Sets, keeps or clears the host's timer, to suit the first entry in the queue.
fn update_timer() {
    let queue = &lane().queue;
    let first = queue.with(|queue| queue.entries.first()).filter(|&at| at != NEVER);
    let old = TIMER.take();
    let timer = first.map(|first| {
        // A timer that is set too early is kept, so that putting off a deadline costs no host call.
        old.filter(|&(_, at)| at <= first).unwrap_or_else(|| {
            let delay = first.saturating_sub(now());
            (ON_TIMER.with(|callback| HostTimer::set(callback, delay)), first)
        })
    });
    queue.with(|queue| queue.alarm = timer.as_ref().map_or(NEVER, |&(_, at)| at));
    TIMER.set(timer);
}

fn fire_due_entries() {
    TIMER.set(None);
    let (clock, now) = (lane(), now());
    clock.queue.with(|queue| queue.horizon = now);
    loop {
        let entry = clock.queue.with(Queue::pop);
        // A panic or a JavaScript exception in a callback ends this loop, and can't be caught.
        // With the timer set beforehand, the entries that are left still fire.
        update_timer();
        let Some(entry) = entry else { return };
        clock.fire(entry);
    }
}
