//! The thread that keeps real time for the whole process.
//!
//! Each lane of threads has a queue and a lock of its own, so threads that set timeouts rarely
//! contend. The clock's one thread fires the entries of all the lanes, in order of time.

use std::boxed::Box;
use std::sync::OnceLock;
use std::thread::Thread;
use std::time::Duration;
use std::{array, io};

use super::heap::HeapKey;
use super::queue::{NEVER, Queue};
use super::shared::{Clock, Driver};
use crate::raw::os::{self, PerProcess};
use crate::raw::shim::lanes;
use crate::raw::{Timeline, unwind};

pub(super) fn timeline() -> &'static Timeline {
    Timeline::real()
}

/// The calling thread's lane of the system clock.
///
/// # Panics
/// If the clock's thread is not running and can't be started.
#[inline]
pub(super) fn lane() -> &'static Clock {
    static CLOCKS: PerProcess<usize, ProcessClock> = PerProcess::new();
    let forks = os::forks();
    let process = CLOCKS.get(forks, || {
        // A child that is forked during `start` must be able to tell that this clock is its
        // parent's.
        os::watch_forks();
        ProcessClock { forks, ..ProcessClock::default() }
    });
    &process.lanes.get_or_init(|| process.start())[lanes::current()].0
}

/// The system clock of one process. A forked child has none of its parent's threads.
#[derive(Default)]
struct ProcessClock {
    /// The value of [`os::forks`] in the process that owns this clock.
    forks: usize,
    /// The clock of each lane. A panic in `start` leaves the cell empty, so the next call retries.
    lanes: OnceLock<Box<[Lane; lanes::COUNT]>>,
    thread: OnceLock<Thread>,
}

/// One lane's clock, aligned so that no two lanes share a cache line, or a pair of lines that are
/// fetched together.
#[repr(align(128))]
struct Lane(Clock);

impl ProcessClock {
    #[cold]
    fn start(&'static self) -> Box<[Lane; lanes::COUNT]> {
        let run = || keep_time(self.lanes.get_or_init(|| unreachable!("the thread has started")));
        match os::spawn_background("aborter-clock", run) {
            Ok(thread) => _ = self.thread.set(thread),
            Err(error) if error.kind() == io::ErrorKind::Unsupported => panic!(
                "the default clock needs a thread, and this target has none: \
                 pass a sleep function to `.timer(..)`, or use a `ManualClock`"
            ),
            Err(error) => panic!("could not start the system clock's thread: {error}"),
        }
        Box::new(array::from_fn(|_| {
            Lane(Clock { driver: Some(Box::new(self)), ..Clock::default() })
        }))
    }
}

impl Driver for &ProcessClock {
    fn entry_changed(&self, _: HeapKey, _: Duration) {
        self.thread.get().inspect(|thread| thread.unpark());
    }

    fn successor(&self) -> Option<fn() -> &'static Clock> {
        (self.forks != os::forks()).then_some(lane)
    }
}

fn now() -> Duration {
    os::now().unwrap_or_default()
}

fn keep_time(lanes: &[Lane; lanes::COUNT]) {
    loop {
        let now = now();
        let mut next = lanes.each_ref().map(|lane| lane.0.queue.with(|it| next_look(it, now)));
        let mut has_fired = false;
        let sleep_until = loop {
            let (index, &at) = next.iter().enumerate().min_by_key(|&(_, at)| at).expect("a lane");
            if at > now {
                break at;
            }
            let clock = &lanes[index].0;
            let (entry, look) = clock.queue.with(|queue| (queue.pop(), next_look(queue, now)));
            next[index] = look;
            if let Some(entry) = entry {
                has_fired = true;
                _ = unwind::catch(|| clock.fire(entry));
            }
        };
        match sleep_until {
            // User code that parks may have used up an unpark, so look at every lane again.
            _ if has_fired => {}
            NEVER => os::park(),
            at => os::park_timeout(at.saturating_sub(self::now())),
        }
    }
}

/// When the thread must next look at `queue`, which is no later than `now` if an entry is due.
fn next_look(queue: &mut Queue, now: Duration) -> Duration {
    queue.horizon = now;
    let first = queue.entries.first().unwrap_or(NEVER);
    queue.now = first.min(now);
    // The alarm stays set even if its entry has left the queue. Otherwise, in a run of timeouts
    // that never fire, each would find the thread idle and wake it.
    if queue.alarm <= now {
        queue.alarm = first;
    }
    queue.alarm
}
