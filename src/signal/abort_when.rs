use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;
use pin_project_lite::pin_project;

use super::AbortController;
use crate::error::AbortError;
use crate::raw::{self, Waiter};

impl AbortController {
    /// A future to spawn or join, which aborts with `error` when `trigger` completes: the bridge
    /// from Ctrl-C, a channel or another crate's token. It ends early once the signal has settled.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let controller = aborter::AbortController::new();
    /// let (stop, stopped) = tokio::sync::oneshot::channel();
    /// tokio::spawn(controller.abort_when(stopped, "asked to stop"));
    ///
    /// stop.send(()).unwrap();
    /// assert_eq!(controller.signal().aborted().await.message(), Some("asked to stop"));
    /// # }
    /// ```
    #[track_caller]
    pub fn abort_when<F: IntoFuture, E: Into<AbortError>>(
        &self,
        trigger: F,
        error: E,
    ) -> AbortWhen<F::IntoFuture> {
        let armed = Some((Waiter::new(self.raw.clone()), error.into()));
        AbortWhen { trigger: Some(trigger.into_future()), armed }
    }
}

pin_project! {
    /// The future of [`AbortController::abort_when`].
    #[must_use = "nothing aborts unless this future is spawned or polled"]
    pub struct AbortWhen<F> {
        #[pin]
        trigger: Option<F>,
        armed: Option<(Waiter<raw::Controller>, AbortError)>,
    }
}

impl<F: Future> Future for AbortWhen<F> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let mut this = self.project();
        if let (Some(trigger), Some((waiter, error))) =
            (this.trigger.as_mut().as_pin_mut(), &mut *this.armed)
        {
            if waiter.poll(cx.waker()).is_live() {
                ready!(trigger.poll(cx));
                this.trigger.set(None);
                waiter.abort(error.word());
            }
        }
        this.trigger.set(None);
        *this.armed = None;
        Poll::Ready(())
    }
}

impl<F: Future> FusedFuture for AbortWhen<F> {
    fn is_terminated(&self) -> bool {
        self.armed.is_none()
    }
}

opaque_debug!(AbortWhen<F>);
