//! Which clock something is timed on.

use core::time::Duration;

use super::driver;
use super::shared::{Clock, ClockRef};
use super::sleep::ClockSleep;
use crate::raw::Timeline;
use crate::raw::shim::Arc;

/// A clock of the program's own, or else the system's. Naming the system clock doesn't start it,
/// so that work on another timer can still read the time.
#[derive(Clone)]
pub(crate) struct ClockChoice(pub(super) Option<Arc<Clock>>);

/// How a [`Timer`](crate::Timer) tells that it is one of this crate's clocks.
#[expect(missing_debug_implementations, reason = "users can't get one")]
pub struct OwnClock<S> {
    /// The clock, or `None` for the default one.
    pub(crate) clock: Option<ClockChoice>,
    /// The identity function, which shows generic code that the timer's sleep is a `ClockSleep`.
    pub(crate) as_sleep: fn(ClockSleep) -> S,
}

impl ClockChoice {
    pub(crate) const SYSTEM: Self = Self(None);

    #[inline]
    pub(super) fn timeline(&self) -> &Timeline {
        self.0.as_ref().map_or_else(|| driver::timeline(), |clock| &clock.timeline)
    }

    /// # Panics
    /// If this is the system clock, and that can't be started.
    #[inline]
    pub(super) fn start(&self) -> ClockRef {
        self.0.clone().map_or_else(|| ClockRef::System(driver::lane()), ClockRef::Counted)
    }

    #[inline]
    pub(crate) fn sleep_until(&self, at: Duration) -> ClockSleep {
        ClockSleep::new(at, self.start())
    }

    pub(crate) fn sleep(&self, duration: Duration) -> ClockSleep {
        let clock = self.start();
        ClockSleep::new(clock.after(duration), clock)
    }
}

impl OwnClock<ClockSleep> {
    pub(super) fn new(clock: Option<ClockChoice>) -> Option<Self> {
        Some(Self { clock, as_sleep: |sleep| sleep })
    }
}
