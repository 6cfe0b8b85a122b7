use alloc::boxed::Box;

use crate::error::AbortError;
use crate::raw::shim::Arc;
use crate::raw::{Lazy, unwind};
use crate::rounds::{Following, Listeners, Rounds};
use crate::signal::{AbortSignal, Registration};

/// Use a reusable aborter for a stop button, which stops what is running and then lets new work
/// start. Prefer an [`Aborter`](crate::Aborter) if new work should stop the old by itself, and an
/// [`AbortGroup`](crate::AbortGroup) if you must also wait for the work to end.
///
/// Each abort ends one *round* and starts the next. All the work of a round shares one signal.
///
/// It can be a `static`, and a bare [`abort`](Self::abort) takes no lock and allocates nothing,
/// so an interrupt handler may call it. The exception is an abort that reaches an
/// [`AbortGroup`](crate::AbortGroup::child_of) with child groups, which allocates.
///
/// ```
/// static STOP: aborter::ReusableAborter = aborter::ReusableAborter::new();
///
/// let first = STOP.signal();
/// STOP.abort();
/// assert!(first.is_aborted());
/// assert!(!STOP.signal().is_aborted());
/// ```
///
/// Rounds start afresh, so work that asks for its signal after the abort misses it. For a shutdown
/// that must stay shut, make this a [`child_of`](Self::child_of) a plain signal, and abort that.
///
/// Clones share one state. Dropping the last aborts nothing, and drops the listeners.
#[derive(Clone, Default)]
pub struct ReusableAborter(Lazy<ReusableState>);

opaque_debug!(ReusableAborter);
unwind_safe!(ReusableAborter);

#[derive(Default)]
struct ReusableState {
    rounds: Rounds,
    listeners: Arc<Listeners<AbortError>>,
    /// The [`Following`] of the parent signal, if any. It is a trait object so that only programs
    /// that make a `Following` link its code.
    _following: Option<Box<dyn Send + Sync>>,
}

impl ReusableAborter {
    /// An aborter in its first round. It allocates on first use.
    pub const fn new() -> Self {
        Self(Lazy::new())
    }

    /// An aborter that follows `parent`. When that aborts, the listeners hear it once, and every
    /// later round is born aborted.
    ///
    /// ```
    /// let shutdown = aborter::AbortController::new();
    /// let stop = aborter::ReusableAborter::child_of(&shutdown.signal());
    /// shutdown.abort();
    /// assert!(stop.signal().is_aborted());
    /// ```
    pub fn child_of(parent: &AbortSignal) -> Self {
        let listeners = Arc::<Listeners<_>>::default();
        let kept = Arc::clone(&listeners);
        let emit = move |word: &_| kept.emit(&AbortError::from_word(word));
        let following = Following::after_rounds_of(parent, emit);
        let following = following.map(|following| Box::new(following) as _);
        Self(
            Arc::new(ReusableState {
                rounds: Rounds::new(parent),
                listeners,
                _following: following,
            })
            .into(),
        )
    }

    /// This round's signal: the same one until the next abort.
    pub fn signal(&self) -> AbortSignal {
        self.0.force().rounds.signal()
    }

    /// Starts a new round, and aborts the old round's signal, which stays aborted.
    #[track_caller]
    pub fn abort(&self) {
        self.abort_with(AbortError::new());
    }

    /// Like [`abort`](Self::abort), with a message or an error.
    #[track_caller]
    pub fn abort_with(&self, error: impl Into<AbortError>) {
        let error = error.into();
        if let Some(shared) = self.0.get() {
            unwind::both(|| shared.rounds.abort(&error), || shared.listeners.emit(&error));
        }
    }

    /// Calls `listener` at every abort, after the old signal's own callbacks. For one round only,
    /// use `.signal().on_abort(..)`.
    ///
    /// ```
    /// let stop = aborter::ReusableAborter::new();
    /// let (sender, presses) = std::sync::mpsc::channel();
    /// let _listener = stop.on_abort(move |_| sender.send(()).unwrap());
    /// stop.abort();
    /// stop.abort();
    /// assert_eq!(presses.try_iter().count(), 2);
    /// ```
    pub fn on_abort(&self, listener: impl Fn(&AbortError) + Send + Sync + 'static) -> Registration {
        self.0.force().listeners.add(listener)
    }
}
