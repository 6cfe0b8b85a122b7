//! Bridges between signals and tokio-util's `CancellationToken`, in both directions.
//!
//! A token takes its own lock in every call, so these bridges do too. Since tokio-util 0.7.20 it
//! holds none while it wakes, so a callback that such a wake runs may use the same token.

use core::ops::Deref;
use core::panic::Location;
use core::task::{Context, Waker};
use std::boxed::Box;
use std::sync::Arc;
use std::task::Wake;

use tokio_util::sync::CancellationToken;

use crate::error::{AbortError, Initiator};
use crate::raw::{Controller, Source, unwind};
use crate::signal::{AbortSignal, Registration};

impl AbortSignal {
    /// A signal that aborts when `token` is cancelled, with [`Initiator::User`] and this line.
    ///
    /// It has aborted by the time the `cancel` that cancelled the token returns, and is born
    /// aborted from a token that is cancelled already. It needs no task and no runtime.
    ///
    /// ```
    /// use aborter::AbortSignal;
    /// use tokio_util::sync::CancellationToken;
    ///
    /// let token = CancellationToken::new();
    /// let signal = AbortSignal::from_token(&token);
    /// token.cancel();
    /// assert!(signal.is_aborted());
    /// ```
    ///
    /// It doesn't close for as long as it or a descendant is in use. After that, nothing is left of
    /// it in the token.
    ///
    /// Its callbacks run inside `cancel`, and may use the token. One that panics is reported by the
    /// panic hook and no more, so that the token's other waiters are still woken.
    ///
    /// Unlike the rest of this crate, it takes a lock: the token's, here and as the signal settles.
    #[doc(alias = "CancellationToken")]
    #[must_use]
    #[track_caller]
    pub fn from_token(token: &CancellationToken) -> Self {
        // The waker owns a `Source`, which doesn't observe the signal. So the signal closes with
        // its last observer, and then drops the wait that it keeps.
        let (raw, source) = Controller::new().into_signal_and_source();
        let signal = source.hold().clone();
        let waker = Waker::from(Arc::new(AbortAtCancel { source, location: Location::caller() }));
        let mut wait = Box::pin(token.clone().cancelled_owned());
        if wait.as_mut().poll(&mut Context::from_waker(&waker)).is_ready() {
            waker.wake();
        } else {
            signal.keep(wait);
        }
        Self { raw }
    }

    /// A token that is cancelled when this signal aborts, for code that takes one. Cancelling the
    /// token doesn't abort the signal. It needs no task and no runtime.
    ///
    /// **Dropping the guard cancels the token**, so that a lost guard shows at once, and not only
    /// at a shutdown that the token misses. Keep it for as long as the work runs, or
    /// [`detach`](TokenGuard::detach) it.
    ///
    /// ```
    /// let controller = aborter::AbortController::new();
    /// let token = controller.signal().to_token();
    /// let for_the_worker = token.clone();
    /// assert!(!for_the_worker.is_cancelled());
    /// controller.abort();
    /// assert!(for_the_worker.is_cancelled());
    /// ```
    ///
    /// An abort that reaches this bridge takes the token's lock, and may allocate.
    #[doc(alias = "CancellationToken")]
    pub fn to_token(&self) -> TokenGuard {
        let token = CancellationToken::new();
        let to_cancel = token.clone();
        TokenGuard { token, link: Some(self.on_abort(move |_| to_cancel.cancel())) }
    }
}

/// The waker of a wait on a token, which nothing but a `cancel` wakes.
struct AbortAtCancel {
    source: Source,
    location: &'static Location<'static>,
}

impl Wake for AbortAtCancel {
    fn wake(self: Arc<Self>) {
        let error = AbortError::at(self.location, Initiator::User);
        _ = unwind::catch(move || self.source.hold().settle(Some(error.into_word())));
    }
}

/// A [`CancellationToken`] that follows a signal, from [`AbortSignal::to_token`]. It derefs to the
/// token, and cancels it when dropped.
#[derive(Debug)]
#[must_use = "dropping it cancels the token: give it a name, or call `.detach()`"]
pub struct TokenGuard {
    token: CancellationToken,
    /// The callback that cancels the token. It is `None` once detached.
    link: Option<Registration>,
}

impl TokenGuard {
    /// Gives the plain token, which stays linked until the signal aborts or closes.
    ///
    /// The signal holds the token until then. On a long-lived signal, keep the guard instead, or
    /// the tokens pile up.
    pub fn detach(mut self) -> CancellationToken {
        self.link.take().into_iter().for_each(Registration::detach);
        self.token.clone()
    }
}

impl Deref for TokenGuard {
    type Target = CancellationToken;

    fn deref(&self) -> &CancellationToken {
        &self.token
    }
}

impl Drop for TokenGuard {
    fn drop(&mut self) {
        if self.link.is_some() {
            self.token.cancel();
        }
    }
}
