//! An attempt that is not a future.

use core::fmt;

use super::Aborter;
use super::attempt::AttemptHandle;
use super::record::Phase;
use crate::error::AbortError;
use crate::signal::{AbortGuard, AbortSignal};

impl Aborter {
    /// Starts an attempt that you end yourself. The one before it is aborted during this call, as
    /// by [`run`](Self::run). See [`Turn`] for examples.
    #[track_caller]
    pub fn begin(&self) -> Turn {
        let attempts = self.0.share();
        let guard = AbortGuard::of_controller(attempts.parent.child());
        Turn { handle: AttemptHandle::begin(attempts, guard.raw.hold()), guard }
    }
}

/// Use a turn when "the latest request wins" must last longer than one future: for a reply that
/// streams, or for work on a plain thread. Otherwise prefer [`Aborter::run`], which can also be
/// debounced and timed out.
///
/// It comes from [`Aborter::begin`]. It supersedes, is superseded, is aborted and reports its
/// states like any other attempt. Dropping it aborts it with
/// [`Initiator::Dropped`](crate::Initiator::Dropped).
///
/// A streamed reply that a newer question stops:
///
/// ```
/// # futures_lite::future::block_on(async {
/// use aborter::{Aborter, prelude::*};
/// use futures_lite::{StreamExt, stream};
///
/// let chat = Aborter::new();
/// let ask = |reply: &'static str| stream::iter(reply.split(' ')).abortable(chat.begin().detach());
///
/// let mut first = ask("once upon a time");
/// assert_eq!(first.next().await, Some(Ok("once")));
/// let mut second = ask("never mind");
/// assert!(first.next().await.unwrap().unwrap_err().is_superseded());
/// assert_eq!(second.next().await, Some(Ok("never")));
/// # });
/// ```
///
/// On a thread, [`finish`](Self::finish) says whether the result is still wanted:
///
/// ```
/// let preview = aborter::Aborter::new();
/// let (old, new) = (preview.begin(), preview.begin());
/// let render = |turn: aborter::Turn| std::thread::spawn(move || turn.finish().map(|()| "image"));
/// assert!(render(old).join().unwrap().unwrap_err().is_superseded());
/// assert_eq!(render(new).join().unwrap(), Ok("image"));
/// ```
#[must_use = "dropping it aborts it: call `.finish()` or `.detach()`"]
pub struct Turn {
    guard: AbortGuard,
    handle: AttemptHandle,
}

impl Turn {
    /// The signal for this turn's work.
    pub fn signal(&self) -> AbortSignal {
        self.guard.signal()
    }

    /// Ends the turn, which makes the state [`Fulfilled`](crate::State::Fulfilled). That doesn't
    /// abort its signal.
    ///
    /// # Errors
    /// The abort, if the turn has been superseded or aborted. Of turns that have all begun before
    /// any finishes, exactly one gives `Ok`, unless it too is aborted.
    pub fn finish(self) -> Result<(), AbortError> {
        // The controller keeps the signal open, in case finishing has to abort it.
        let _controller = self.guard.disarm();
        self.handle.finish(Phase::Fulfilled)
    }

    /// Gives up the turn for its signal. The attempt stays in flight until it is superseded or
    /// aborted. If the aborter is dropped first, the signal follows only the aborter's parent.
    pub fn detach(self) -> AbortSignal {
        let controller = self.guard.disarm();
        let signal = controller.signal();
        self.handle.record.keep_open(controller);
        signal
    }
}

impl fmt::Debug for Turn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Turn").field(&self.signal()).finish()
    }
}
