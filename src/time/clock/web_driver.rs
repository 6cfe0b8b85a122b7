//! Keeps real time in a JavaScript host, with one `setTimeout` for each entry that can fall due.
//!
//! One timer for the whole queue would not do: on Cloudflare's workerd a timer ends with the
//! request that set it. A timer only prompts a look at its entry, and `performance.now()` decides
//! whether that is due. So one that comes early, or that was too long for the host, is simply set
//! again.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use core::cell::RefCell;
use core::time::Duration;

use wasm_bindgen::closure::Closure;

use super::heap::HeapKey;
use super::queue::NEVER;
use super::shared::{Clock, Driver};
use crate::raw::os::web::{HostTimer, is_workerd};
use crate::raw::{Lazy, Timeline, os};

std::thread_local! {
    /// Each entry's timer, by the id of its key, and the time that it was set for.
    static TIMERS: RefCell<BTreeMap<u64, (HostTimer, HeapKey, Duration)>> = RefCell::default();
    /// All timers share one closure that is never dropped, because a host may fail to clear a timer
    /// that another request has set.
    static ON_TIMER: Closure<dyn Fn(f64)> = Closure::new(|id: f64| on_timer(id as u64));
}

pub(super) fn timeline() -> &'static Timeline {
    Timeline::real()
}

/// The system clock. There is one thread, so it has one lane.
///
/// # Panics
/// If the host has no `performance.now`.
pub(super) fn lane() -> &'static Clock {
    static CLOCK: Lazy<Clock> = Lazy::new();
    CLOCK.get_or_insert_with(|| {
        now();
        Clock { driver: Some(Box::new(EventLoop)), reports_every_change: true, ..Clock::default() }
    })
}

fn now() -> Duration {
    os::now()
        .expect("the default clock needs `performance.now`: pass a sleep function to `.timer(..)`")
}

struct EventLoop;

impl Driver for EventLoop {
    fn entry_changed(&self, key: HeapKey, at: Duration) {
        set_timer(key, at);
    }
}

/// Sets, keeps or clears the timer of an entry that is due at `at`.
fn set_timer(key: HeapKey, at: Duration) {
    let old = TIMERS.with_borrow_mut(|timers| timers.remove(&key.id));
    if at != NEVER {
        // A timer that is set too early is kept, so that putting off a deadline costs no host call.
        let timer = old.filter(|&(.., set_for)| set_for <= at).unwrap_or_else(|| {
            let delay = at.saturating_sub(now());
            (ON_TIMER.with(|callback| HostTimer::set(callback, key.id as f64, delay)), key, at)
        });
        TIMERS.with_borrow_mut(|timers| timers.insert(key.id, timer));
    }
}

/// Fires the timer's entry if that is due, after any earlier ones whose timers are late. Under
/// workerd those are left to their own timers, since what they wake must run in their own requests.
fn on_timer(id: u64) {
    let Some((_, own, _)) = TIMERS.with_borrow_mut(|timers| timers.remove(&id)) else { return };
    let clock = lane();
    while let Some(at) = clock.time_of(own) {
        if at > now() {
            return set_timer(own, at);
        }
        let first = clock.queue.with(|queue| queue.entries.peek().map(|(key, _)| key));
        let earlier = first.filter(|first| first.id != id && !is_workerd());
        // A panic or a JavaScript exception in a callback ends this loop, and can't be caught. With
        // its timer set beforehand, the entry still fires.
        if earlier.is_some() {
            set_timer(own, at);
        }
        if let Some(entry) = clock.remove(earlier.unwrap_or(own)) {
            clock.fire(entry);
        }
    }
}
