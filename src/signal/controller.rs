use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::hash::{Hash, Hasher};

use super::AbortSignal;
use super::abort_signal::describe;
use crate::error::AbortError;
use crate::raw;

/// Use a controller to stop work once. It aborts one [`AbortSignal`]: keep the controller where the
/// decision to stop is made, and hand the signal to the work.
///
/// To abort and then go again, use a [`ReusableAborter`](crate::ReusableAborter); to have each
/// request cancel the one before, an [`Aborter`](crate::Aborter). Those two can be a `static` as
/// they are, whereas a controller allocates, and needs a `LazyLock`.
///
/// Clones control the same signal, and controllers are equal when they do. Dropping a controller
/// never aborts: for that there is [`abort_on_drop`](Self::abort_on_drop).
///
/// ```
/// let controller = aborter::AbortController::new();
/// let signal = controller.signal();
/// let worker = std::thread::spawn(move || signal.wait_blocking());
///
/// controller.abort_with("time to go");
/// assert_eq!(worker.join().unwrap().unwrap().message(), Some("time to go"));
/// ```
#[doc(alias("CancellationToken", "AbortHandle"))]
#[derive(Clone)]
pub struct AbortController {
    pub(crate) raw: raw::Controller,
    /// Whether `close` has any effect. It is false for an operation's controller, because closing
    /// would cut the operation off from its timeout and its parent.
    may_close: bool,
}

impl AbortController {
    /// A controller with a live signal.
    #[inline]
    pub fn new() -> Self {
        Self::from_raw(raw::Controller::new())
    }

    /// A controller whose signal also aborts when any of `signals` does.
    ///
    /// ```
    /// use aborter::AbortController;
    ///
    /// let (session, server) = (AbortController::new(), AbortController::new());
    /// let request = AbortController::linked([session.signal(), server.signal()]);
    /// session.abort();
    /// assert!(request.is_aborted());
    /// ```
    #[doc(alias = "linkSignals")]
    #[must_use]
    pub fn linked(signals: impl IntoIterator<Item: Borrow<AbortSignal>>) -> Self {
        // The signals must be kept until they are linked. Keeping one or two needs no allocation.
        let mut signals = signals.into_iter().fuse();
        Self::from_raw(match [signals.next(), signals.next(), signals.next()] {
            [Some(a), Some(b), None] => {
                raw::Controller::linked(&[&a.borrow().raw, &b.borrow().raw])
            }
            [Some(only), None, _] => raw::Controller::child_of(&only.borrow().raw),
            first => {
                let all = Vec::from_iter(first.into_iter().flatten().chain(signals));
                raw::Controller::linked(&Vec::from_iter(all.iter().map(|it| &it.borrow().raw)))
            }
        })
    }

    pub(crate) fn from_raw(raw: raw::Controller) -> Self {
        Self { raw, may_close: true }
    }

    pub(crate) fn unclosable(raw: raw::Controller) -> Self {
        Self { raw, may_close: false }
    }

    /// The signal that this controller aborts.
    #[inline]
    pub fn signal(&self) -> AbortSignal {
        AbortSignal { raw: self.raw.signal() }
    }

    /// Aborts the signal, and tells whether this call did it. It allocates nothing, unless it
    /// reaches an [`AbortGroup`](crate::AbortGroup::child_of) that has child groups.
    ///
    /// It first marks the signal and all its descendants. Then it wakes their tasks and runs
    /// their callbacks, on this thread, before it returns. It goes breadth first, and takes a
    /// signal's children in the order of creation as long as none has been dropped. A signal with
    /// several parents comes at its shortest distance, which may be before some of those parents:
    ///
    /// ```
    /// let (top, (sender, order)) = (aborter::AbortController::new(), std::sync::mpsc::channel());
    /// let grandchild = top.signal().child().signal().child().signal();
    /// let either = aborter::AbortSignal::any([&top.signal(), &grandchild]);
    /// for (signal, name) in [(grandchild, "grandchild"), (either, "either")] {
    ///     let sender = sender.clone();
    ///     signal.on_abort(move |_| sender.send(name).unwrap()).detach();
    /// }
    /// top.abort();
    /// assert!(order.try_iter().eq(["either", "grandchild"]));
    /// ```
    ///
    /// When aborts race, one wins, and the whole tree reads aborted once all have returned. A call
    /// that loses doesn't wait for the winner, so it may return before the descendants are marked.
    ///
    /// # Panics
    ///
    /// If a callback or a waker panics, all the others still run, and then the first panic
    /// resumes here. Without std, a second panic is fatal. The same goes for every other call,
    /// and every drop, that aborts or closes a signal.
    #[doc(alias = "cancel")]
    #[inline]
    #[track_caller]
    pub fn abort(&self) -> bool {
        self.abort_with(AbortError::new())
    }

    /// Like [`abort`](Self::abort), with a message or an error. The first error stays.
    ///
    /// A message is a `&'static str` or a `String`. Another error goes in as the cause:
    ///
    /// ```
    /// use aborter::{AbortController, AbortError};
    /// use std::io;
    ///
    /// let controller = AbortController::new();
    /// controller.abort_with(AbortError::new().with_cause(io::Error::other("disk full")));
    /// assert!(controller.signal().error().unwrap().cause::<io::Error>().is_some());
    /// ```
    #[track_caller]
    pub fn abort_with(&self, error: impl Into<AbortError>) -> bool {
        self.raw.hold().settle(Some(error.into().into_word()))
    }

    /// Makes sure that the signal never aborts, not even through a parent, and drops its
    /// callbacks. Tells whether this call did it.
    ///
    /// ```
    /// let controller = aborter::AbortController::new();
    /// assert!(controller.close());
    /// assert!(!controller.abort());
    /// assert!(controller.signal().is_closed());
    /// ```
    pub fn close(&self) -> bool {
        self.may_close && self.raw.hold().settle(None)
    }

    /// Whether the signal has aborted.
    #[doc(alias = "is_cancelled")]
    #[inline]
    #[must_use]
    pub fn is_aborted(&self) -> bool {
        self.raw.hold().fate().is_aborted()
    }
}

impl Default for AbortController {
    fn default() -> Self {
        Self::new()
    }
}

impl PartialEq for AbortController {
    fn eq(&self, other: &Self) -> bool {
        self.raw.as_signal().identity() == other.raw.as_signal().identity()
    }
}

impl Eq for AbortController {}

impl Hash for AbortController {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.raw.as_signal().identity().hash(state);
    }
}

impl fmt::Debug for AbortController {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "AbortController", &self.raw.hold().fate().read())
    }
}
