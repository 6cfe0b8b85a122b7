//! Keeps time on Embassy's time driver, which is what embassy-time reads.

use core::task::{Context, Poll};
use core::time::Duration;

use embassy_time_driver::{TICK_HZ, now, schedule_wake};

use super::shared::Clock;
use super::task::{ClockTask, TaskTime};
use crate::raw::shim::Arc;
use crate::raw::{Lazy, Timeline};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

static CLOCK: Lazy<Clock> = Lazy::new();

/// The clock's time, which can't be read until the clock has been started.
pub(super) fn timeline() -> &'static Timeline {
    CLOCK.get().map_or(Timeline::real(), |clock| &clock.timeline)
}

/// # Panics
/// If the clock has not been started.
pub(super) fn lane() -> &'static Clock {
    let Some(clock) = CLOCK.get() else {
        panic!("there is no default clock yet: call `aborter::follow_embassy_time()` first");
    };
    clock
}

pub(super) struct Task(ClockTask<Ticks>);

impl Task {
    /// Starts the clock, unless it has been started.
    pub(super) fn start() -> Option<Self> {
        let (task, clock) = ClockTask::new(Ticks);
        // The true time lies anywhere within the current tick. So a timeout counts from the end of
        // the tick in which it starts, and fires at the start of a tick, which is never early.
        clock.timeline.follow(false, || Some(start_of(now().saturating_add(1), TICK_HZ - 1)));
        CLOCK.set(Arc::new(clock)).then_some(Self(task))
    }

    pub(super) fn poll(&mut self, cx: &mut Context<'_>) {
        self.0.poll(lane(), cx);
    }
}

struct Ticks;

impl TaskTime for Ticks {
    /// Embassy can't take back a wake.
    const ENDS_STALE_SLEEPS: bool = false;

    fn now(&self) -> Duration {
        start_of(now(), 0)
    }

    fn poll_until(&mut self, at: Duration, cx: &mut Context<'_>) -> Poll<()> {
        // A time that is beyond Embassy's count never comes. One that has passed wakes the task.
        let within_second = (u64::from(at.subsec_nanos()) * TICK_HZ).div_ceil(NANOS_PER_SECOND);
        let tick = at.as_secs().saturating_mul(TICK_HZ).saturating_add(within_second);
        if tick != u64::MAX {
            schedule_wake(tick, cx.waker());
        }
        Poll::Pending
    }
}

/// When a tick starts. That is rounded down to a nanosecond, or up if `bias` is `TICK_HZ - 1`.
#[inline(never)]
fn start_of(tick: u64, bias: u64) -> Duration {
    Duration::new(tick / TICK_HZ, ((tick % TICK_HZ * NANOS_PER_SECOND + bias) / TICK_HZ) as u32)
}
