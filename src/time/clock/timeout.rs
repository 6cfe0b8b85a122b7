//! The one way to time a signal out.
//!
//! A [`Timeout`] starts by reading its clock, and then shows in its signal's `remaining`. What ends
//! it is either an [`Alarm`], by which the clock aborts the signal with nobody polling, or a sleep
//! that the signal's owner polls. To call it off, the owner drops that, and calls
//! [`Hold::call_off_timeout`].

use core::time::Duration;

use super::choice::ClockChoice;
use super::heap::HeapKey;
use super::queue::{AbortCause, ClockEntry, NEVER};
use super::shared::{Clock, ClockRef};
use crate::raw::shim::Weak;
use crate::raw::{self, Due, Hold, Source};
use crate::signal::AbortSignal;

/// A timeout that has just started.
pub(crate) struct Timeout<'a> {
    clock: &'a ClockChoice,
    /// When it started, unless the clock can't be read.
    pub(crate) start: Option<Duration>,
    duration: Duration,
}

impl<'a> Timeout<'a> {
    #[inline]
    pub(crate) fn start(clock: &'a ClockChoice, duration: Duration) -> Self {
        Self { clock, start: clock.timeline().now(), duration }
    }

    /// Shows the timeout in `signal`, which must have been made to have one.
    #[inline]
    pub(crate) fn show(&self, signal: &Hold) {
        if let Some(due) = self.due() {
            signal.show_timeout(due);
        }
    }

    /// Makes a child of `parent` that shows the timeout from the start, and is aborted by it.
    /// Nobody can call this one off, so the child's descendants may copy its time.
    #[inline(always)]
    #[track_caller]
    pub(super) fn child_of(&self, parent: &AbortSignal) -> AbortSignal {
        let due = self.due().filter(|due| due.at < NEVER.as_nanos());
        let (raw, source) = raw::Controller::child_until(&parent.raw, due).into_signal_and_source();
        let alarm = self.alarm(source, AbortCause::timeout(self.duration));
        if let (Some(signal), Some(alarm)) = (raw.hold(), alarm) {
            signal.keep(alarm);
        }
        AbortSignal { raw }
    }

    /// Has the clock abort `source` when the timeout is due. If it is due already, this call does.
    #[inline(always)]
    pub(crate) fn alarm(&self, source: Source, cause: AbortCause) -> Option<Alarm> {
        let (clock, at) = (self.clock.start(), self.time_in_queue());
        if at == NEVER { None } else { Alarm::set(&clock, at, ClockEntry::Abort(source, cause)) }
    }

    /// When the clock must fire it. A queue's own time may lag behind, but time zero is always due.
    #[inline]
    fn time_in_queue(&self) -> Duration {
        match self.start {
            _ if self.duration.is_zero() => Duration::ZERO,
            Some(start) => start.saturating_add(self.duration),
            None => NEVER,
        }
    }

    #[inline]
    fn due(&self) -> Option<Due<'a>> {
        let at = self.start?.as_nanos() + self.duration.as_nanos();
        Some(Due { at, timeline: self.clock.timeline() })
    }
}

/// An entry on a clock, which leaves it when this is dropped.
pub(crate) struct Alarm(pub(super) QueuePlace);

/// Finds an entry on its clock.
#[derive(Clone)]
pub(super) struct QueuePlace {
    /// The reference is weak because the clock keeps the signal, and the signal may keep the alarm.
    clock: ClockRef<Weak<Clock>>,
    key: HeapKey,
}

impl Alarm {
    /// Puts `entry` on `clock`, or fires it if it is due.
    #[inline(always)]
    pub(super) fn set(clock: &ClockRef, at: Duration, entry: ClockEntry) -> Option<Self> {
        let key = clock.insert(at, entry).map_err(ClockEntry::fire).ok()?;
        Some(Self(QueuePlace { clock: clock.downgrade(), key }))
    }
}

impl Drop for Alarm {
    #[inline]
    fn drop(&mut self) {
        self.0.find().and_then(|(clock, key)| clock.remove(key));
    }
}

impl QueuePlace {
    #[inline]
    pub(super) fn find(&self) -> Option<(ClockRef, HeapKey)> {
        Some((self.clock.upgrade()?, self.key))
    }
}

with_threads! {
    impl<'a> Timeout<'a> {
        /// A timeout that is due at `at`, which is `duration` from now.
        pub(super) fn until(clock: &'a ClockChoice, at: Duration, duration: Duration) -> Self {
            Self { clock, start: Some(at - duration), duration }
        }
    }

    #[cfg(feature = "tower")]
    impl Alarm {
        /// Whether the entry's time has come. The clock may be about to fire it, or may have done.
        pub(crate) fn is_due(&self) -> bool {
            let is_due = |(clock, key): (ClockRef, _)| clock.time_of(key).is_none_or(|at| at <= clock.now());
            self.0.find().is_some_and(is_due)
        }
    }
}
