//! An abort that a clock fires with nobody polling.

use alloc::boxed::Box;
use core::fmt;
use core::panic::Location;
use core::time::Duration;

use super::Clock;
use super::heap::Key;
use super::queue::{Entry, NEVER, Timeout};
use crate::raw::Subscription;
use crate::raw::shim::{Arc, Weak};
use crate::signal::{AbortController, AbortSignal};

/// A pending timeout that can be restarted or called off: a watchdog, or an idle timeout.
///
/// It comes from `AbortController::abort_after` or [`ManualClock::abort_after`]. Dropping it
/// disarms it. While it is armed it keeps the signal open, even with no controller left. It leaves
/// its clock as soon as the signal settles or can't be observed.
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
    ticket: Ticket,
    /// Of the callback that owns the [`Disarm`]. `None` once detached.
    subscription: Option<Subscription>,
}

/// Finds a deadline on its clock.
#[derive(Clone)]
struct Ticket {
    /// Weak, because the clock owns the signal's callbacks, and one of those owns a ticket.
    clock: Weak<Clock>,
    /// `None` if the deadline fired at once.
    key: Option<Key>,
}

impl Ticket {
    fn find(&self) -> Option<(Arc<Clock>, Key)> {
        self.clock.upgrade().zip(self.key)
    }

    /// When the deadline will fire, if it is still armed.
    fn due(&self) -> Option<Duration> {
        let (clock, key) = self.find()?;
        clock.queue.with(|queue| queue.entries.get(key).map(|(at, _)| at))
    }
}

/// Takes the deadline off its clock when dropped. A callback on the signal owns it, and goes
/// when the signal aborts, closes or loses its last observer.
struct Disarm(Ticket);

impl Drop for Disarm {
    fn drop(&mut self) {
        if let Some((clock, key)) = self.0.find() {
            clock.remove(key);
        }
    }
}

impl Deadline {
    #[track_caller]
    pub(super) fn new(
        clock: &Arc<Clock>,
        controller: &AbortController,
        duration: Duration,
    ) -> Self {
        let location = Location::caller();
        let timeout = Box::new(Timeout { source: controller.raw.source(), duration, location });
        let key = clock.insert(clock.after(duration), Entry::Abort(timeout)).map_err(Entry::fire);
        let ticket = Ticket { clock: Arc::downgrade(clock), key: key.ok() };
        let disarm = Disarm(ticket.clone());
        let subscription = controller.raw.hold().subscribe(Box::new(move |_, _| drop(disarm)));
        Self { ticket, subscription: Some(subscription) }
    }

    /// Gives up `controller` for its signal, which aborts after `duration`.
    #[track_caller]
    pub(super) fn signal(
        clock: &Arc<Clock>,
        controller: AbortController,
        duration: Duration,
    ) -> AbortSignal {
        Self::new(clock, &controller, duration).detach();
        controller.signal()
    }

    /// Restarts the deadline, to fire `duration` from now, whether that is sooner or later.
    ///
    /// The error will name this call and this duration. Zero fires before the call returns, and
    /// [`Duration::MAX`] suspends the deadline until the next reset. Once the deadline has fired,
    /// or its signal has settled, this does nothing.
    #[doc(alias = "refresh")]
    #[track_caller]
    pub fn reset(&self, duration: Duration) {
        let Some((clock, key)) = self.ticket.find() else {
            return;
        };
        if let Some(due) = clock.restart(key, duration) {
            due.fire();
        }
    }

    /// Leaves the deadline armed for good. One that can never fire is disarmed instead.
    pub fn detach(mut self) {
        if self.ticket.due().is_some_and(|at| at != NEVER) {
            self.subscription = None;
        }
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        if let Some(subscription) = self.subscription.take() {
            subscription.cancel();
        }
    }
}

unwind_safe!(Deadline);

impl fmt::Debug for Deadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let armed = self.ticket.due().zip(self.ticket.clock.upgrade());
        let remaining = armed.map(|(at, clock)| at.saturating_sub(clock.now()));
        f.debug_struct("Deadline").field("remaining", &remaining).finish()
    }
}
