//! An abort that a clock fires with nobody polling.

use core::fmt;
use core::time::Duration;

use super::queue::{AbortCause, ClockEntry, NEVER};
use super::shared::ClockRef;
use super::timeout::{Alarm, QueuePlace};
use crate::raw::Keeper;
use crate::signal::AbortController;

/// Use a deadline for a timeout that can be restarted or called off: a watchdog, or an idle
/// timeout. For a fixed limit, prefer `AbortSignal::with_timeout`, which the work can also read.
///
/// It comes from `AbortController::abort_after` or [`ManualClock::abort_after`]. Dropping it
/// disarms it. While it is armed it keeps the signal open, even with no controller left. It leaves
/// its clock as soon as the signal settles or can't be observed. Because it can be reset, it
/// doesn't show in [`remaining`](crate::AbortSignal::remaining).
///
/// ```
/// use aborter::{AbortController, ManualClock};
/// use std::time::Duration;
///
/// let (clock, connection) = (ManualClock::new(), AbortController::new());
/// let patience = Duration::from_secs(30);
/// let watchdog = clock.abort_after(&connection, patience);
///
/// clock.advance(Duration::from_secs(29));
/// watchdog.reset(patience); // A heartbeat came.
/// clock.advance(Duration::from_secs(29));
/// assert!(!connection.is_aborted());
/// clock.advance(Duration::from_secs(1));
/// assert!(connection.is_aborted());
/// ```
///
/// [`ManualClock::abort_after`]: crate::ManualClock::abort_after
#[doc(alias = "watchdog")]
#[must_use = "dropping it disarms it, even with `let _ =`: give it a name, or call `.detach()`"]
pub struct Deadline {
    /// The deadline's entry on its clock, or `None` if the deadline fired at once.
    place: Option<QueuePlace>,
    /// Makes the signal keep the deadline's [`Alarm`]. `None` if the deadline fired at once or was
    /// detached.
    keeper: Option<Keeper>,
}

impl Deadline {
    #[track_caller]
    pub(super) fn new(clock: &ClockRef, controller: &AbortController, duration: Duration) -> Self {
        let entry = ClockEntry::Abort(controller.raw.source(), AbortCause::timeout(duration));
        let alarm = Alarm::set(clock, clock.after(duration), entry);
        let place = alarm.as_ref().map(|alarm| alarm.0.clone());
        Self { place, keeper: alarm.map(|alarm| Keeper::new(controller.raw.hold(), alarm)) }
    }

    /// The clock, and when it will fire the deadline, if that is still armed.
    fn due(&self) -> Option<(ClockRef, Duration)> {
        let (clock, key) = self.place.as_ref()?.find()?;
        clock.time_of(key).map(|at| (clock, at))
    }

    /// Restarts the deadline, to fire `duration` from now, whether that is sooner or later.
    ///
    /// The error will name this call and this duration. Zero fires before the call returns, and
    /// [`Duration::MAX`] suspends the deadline until the next reset. Once the deadline has fired,
    /// or its signal has settled, this does nothing.
    #[doc(alias = "refresh")]
    #[track_caller]
    pub fn reset(&self, duration: Duration) {
        let Some((clock, key)) = self.place.as_ref().and_then(QueuePlace::find) else {
            return;
        };
        if let Some(due) = clock.restart(key, duration) {
            due.fire();
        }
    }

    /// Leaves the deadline armed for good. One that can never fire is disarmed instead.
    pub fn detach(mut self) {
        if self.due().is_some_and(|(_, at)| at != NEVER) {
            self.keeper.take().into_iter().for_each(Keeper::detach);
        }
    }
}

// The fields would clean up without this impl, but it is part of the released API.
impl Drop for Deadline {
    fn drop(&mut self) {
        self.keeper = None;
    }
}

unwind_safe!(Deadline);

impl fmt::Debug for Deadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remaining = self.due().map(|(clock, at)| at.saturating_sub(clock.now()));
        f.debug_struct("Deadline").field("remaining", &remaining).finish()
    }
}
