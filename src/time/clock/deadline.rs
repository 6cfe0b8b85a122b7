//! An abort that a clock fires with nobody polling.

use core::fmt;
use core::panic::Location;
use core::time::Duration;

use super::heap::HeapKey;
use super::queue::{ClockEntry, NEVER};
use super::shared::{Clock, ClockRef};
use crate::raw::shim::Weak;
use crate::raw::{self, Expiry, Hold, Keeper, VirtualTime};
use crate::signal::{AbortController, AbortSignal};

/// Use a deadline for a timeout that can be restarted or called off: a watchdog, or an idle
/// timeout. For a fixed limit, prefer `AbortSignal::with_timeout`, which the work can also read.
///
/// It comes from `AbortController::abort_after` or [`ManualClock::abort_after`]. Dropping it
/// disarms it. While it is armed it keeps the signal open, even with no controller left. It leaves
/// its clock as soon as the signal settles or can't be observed. Because it can move, it doesn't
/// show in [`AbortSignal::remaining`].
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
    /// Makes the signal keep the deadline's [`Disarm`]. `None` if the deadline fired at once or was
    /// detached.
    keeper: Option<Keeper>,
}

/// Finds an entry on its clock.
#[derive(Clone)]
struct QueuePlace {
    /// The reference is weak because the clock keeps the signal, and the signal keeps a
    /// `QueuePlace`.
    clock: ClockRef<Weak<Clock>>,
    key: HeapKey,
}

impl QueuePlace {
    /// Puts `entry` on `clock`, or fires it if it is due.
    #[inline]
    fn insert(clock: &ClockRef, at: Duration, entry: ClockEntry) -> Option<Self> {
        let key = clock.insert(at, entry).map_err(ClockEntry::fire).ok()?;
        Some(Self { clock: clock.downgrade(), key })
    }
}

/// A guard that takes an entry off its clock when dropped. The entry's signal keeps the guard until
/// the signal aborts, closes or loses its last observer.
struct Disarm(QueuePlace);

impl Drop for Disarm {
    #[inline]
    fn drop(&mut self) {
        self.0.clock.upgrade().and_then(|clock| clock.remove(self.0.key));
    }
}

/// Has `clock` fire `entry` at `at`, unless `signal` settles first.
#[inline]
pub(super) fn arm(clock: &ClockRef, at: Duration, signal: &Hold, entry: ClockEntry) {
    if let Some(place) = (at != NEVER).then(|| QueuePlace::insert(clock, at, entry)).flatten() {
        signal.keep(Disarm(place));
    }
}

/// A child of `parent` that also aborts at `at`, which is `duration` from now. It reports that
/// time as its deadline, in `virtual_time` if `clock` doesn't run in real time.
#[inline]
#[track_caller]
pub(super) fn child_with_timeout(
    parent: &AbortSignal,
    (clock, virtual_time): (&ClockRef, Option<VirtualTime>),
    at: Duration,
    duration: Duration,
) -> AbortSignal {
    let own = (at != NEVER).then(|| Expiry::new(at, virtual_time));
    let expiry = Expiry::earlier(parent.raw.expiry_for_child(), own);
    let child = raw::Controller::child_with(&parent.raw, expiry);
    let (raw, source) = child.into_signal_and_source();
    let entry = ClockEntry::TimeOut { source, duration, location: Location::caller() };
    if let Some(hold) = raw.hold() {
        arm(clock, if duration.is_zero() { Duration::ZERO } else { at }, hold, entry);
    }
    AbortSignal { raw }
}

impl Deadline {
    #[track_caller]
    pub(super) fn new(clock: &ClockRef, controller: &AbortController, duration: Duration) -> Self {
        let (source, location) = (controller.raw.source(), Location::caller());
        let place = QueuePlace::insert(
            clock,
            clock.after(duration),
            ClockEntry::TimeOut { source, duration, location },
        );
        let keeper = place.clone().map(|place| Keeper::new(controller.raw.hold(), Disarm(place)));
        Self { place, keeper }
    }

    fn find(&self) -> Option<(ClockRef, HeapKey)> {
        let place = self.place.as_ref()?;
        Some((place.clock.upgrade()?, place.key))
    }

    /// The clock, and when it will fire the deadline, if that is still armed.
    fn due(&self) -> Option<(ClockRef, Duration)> {
        let (clock, key) = self.find()?;
        let at = clock.queue.with(|queue| queue.entries.get(key).map(|(at, _)| at))?;
        Some((clock, at))
    }

    /// Restarts the deadline, to fire `duration` from now, whether that is sooner or later.
    ///
    /// The error will name this call and this duration. Zero fires before the call returns, and
    /// [`Duration::MAX`] suspends the deadline until the next reset. Once the deadline has fired,
    /// or its signal has settled, this does nothing.
    #[doc(alias = "refresh")]
    #[track_caller]
    pub fn reset(&self, duration: Duration) {
        let Some((clock, key)) = self.find() else {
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
