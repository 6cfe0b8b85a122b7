//! The clocks that a thread has chosen in place of the system clock.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{self, MutexGuard, Weak};
use std::vec::Vec;

use super::shared::Clock;
use super::{ClockChoice, ManualClock};
use crate::raw::shim::Arc;

/// Whether any thread has ever chosen a clock. Most programs never do, and needn't look further.
static IS_USED: AtomicBool = AtomicBool::new(false);

std::thread_local! {
    /// This thread's overrides, the latest last. The list has no destructor, so that it still works
    /// in the destructors of other thread-locals. Its memory goes with its last override instead.
    static OVERRIDES: ManuallyDrop<RefCell<Vec<Weak<Override>>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

/// Makes a clock the default of one thread for as long as it lives, which is up to its one owner: a
/// guard, or the task that drives the clock.
pub(super) struct Override {
    pub(super) clock: Arc<Clock>,
    /// The runtime whose time the clock keeps, if it is not a `ManualClock`.
    #[cfg(feature = "tokio")]
    pub(super) runtime: Option<tokio::runtime::Id>,
}

impl Override {
    pub(super) fn begin(self) -> sync::Arc<Self> {
        // `Relaxed` is enough, since only this thread's own override matters to it.
        IS_USED.store(true, Relaxed);
        let new = sync::Arc::new(self);
        _ = OVERRIDES.try_with(|all| all.borrow_mut().push(sync::Arc::downgrade(&new)));
        new
    }
}

impl Drop for Override {
    fn drop(&mut self) {
        forget(|_| false);
    }
}

/// Takes the overrides that have ended off this thread's list, and any others that are `unwanted`.
pub(super) fn forget(unwanted: impl Fn(&Override) -> bool) {
    _ = OVERRIDES.try_with(|all| {
        // Another thread may drop a runtime meanwhile, and leave its override to end here. That
        // runs user code, so it waits until the list is whole again.
        let live = Vec::from_iter(all.take().iter().filter_map(Weak::upgrade));
        all.replace(live.iter().filter(|it| !unwanted(it)).map(sync::Arc::downgrade).collect());
    });
}

/// Whether any of this thread's live overrides is `wanted`.
#[cfg(feature = "tokio")]
pub(super) fn any(wanted: impl Fn(&Override) -> bool) -> bool {
    let live =
        OVERRIDES.try_with(|all| Vec::from_iter(all.borrow().iter().filter_map(Weak::upgrade)));
    live.is_ok_and(|live| live.iter().any(|it| wanted(it)))
}

impl ClockChoice {
    /// This thread's default clock: that of its latest override that is still live, if any.
    #[inline]
    pub(crate) fn current() -> Self {
        #[cold]
        fn look_up() -> Option<Arc<Clock>> {
            let latest =
                OVERRIDES.try_with(|all| all.borrow().iter().rev().find_map(Weak::upgrade));
            Some(Arc::clone(&latest.ok()??.clock))
        }

        if IS_USED.load(Relaxed) { Self(look_up()) } else { Self::SYSTEM }
    }
}

impl ManualClock {
    /// Makes this the default clock of this thread, until the guard is dropped. Use it to test code
    /// that names no timer, such as a library that calls
    /// [`with_timeout`](crate::AbortSignal::with_timeout).
    ///
    /// ```
    /// use aborter::{AbortController, ManualClock};
    /// use std::time::Duration;
    ///
    /// let (clock, shutdown) = (ManualClock::new(), AbortController::new());
    /// let _entered = clock.enter();
    /// let requests = shutdown.signal().with_grace(Duration::from_secs(10));
    ///
    /// shutdown.abort();
    /// clock.advance(Duration::from_secs(9));
    /// assert_eq!(requests.remaining(), Some(Duration::from_secs(1)));
    /// clock.advance(Duration::from_secs(1));
    /// assert!(requests.is_aborted());
    /// ```
    ///
    /// Guards nest, and may be dropped in any order: the latest that is still live wins. What was
    /// timed under a guard stays on its clock. [`DefaultTimer`](crate::DefaultTimer) has the rules.
    ///
    /// This clock has no instants. So [`deadline`](crate::AbortSignal::deadline) is `None`, and
    /// [`with_deadline`](crate::AbortSignal::with_deadline) allows the real time that is left until
    /// its instant.
    pub fn enter(&self) -> ClockGuard {
        let chosen = Override {
            clock: self.share(),
            #[cfg(feature = "tokio")]
            runtime: None,
        };
        ClockGuard { _override: chosen.begin(), not_send: PhantomData }
    }
}

/// Keeps a [`ManualClock`] as its thread's default clock. It comes from [`ManualClock::enter`], and
/// is not `Send`.
#[must_use = "the clock is the default only until this is dropped: give it a name, such as `_entered`"]
pub struct ClockGuard {
    _override: sync::Arc<Override>,
    not_send: PhantomData<MutexGuard<'static, ()>>,
}

opaque_debug!(ClockGuard);
