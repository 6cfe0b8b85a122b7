//! Work that is nothing but the passing of time.

use core::pin::Pin;
use core::task::Context;
use core::time::Duration;

use super::{Operation, Progress, Scope, Stage, Timed, Work};
use crate::error::AbortError;
use crate::signal::AbortSignal;

impl AbortSignal {
    /// Sleeps for `duration`, unless this signal aborts first. It is an [`Operation`], so it takes
    /// a [`timer`](Operation::timer).
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use std::time::Duration;
    ///
    /// let signal = aborter::AbortSignal::timeout(Duration::from_millis(10));
    /// assert!(signal.sleep(Duration::from_secs(60)).await.is_err());
    /// # });
    /// ```
    #[doc(alias("delay", "setTimeout"))]
    #[track_caller]
    pub fn sleep(&self, duration: Duration) -> Operation<Pause, Timed> {
        Operation::new(Scope::new(self), Pause { length: duration }).plan(|_| {})
    }
}

/// The work of [`AbortSignal::sleep`].
#[derive(Debug)]
pub struct Pause {
    length: Duration,
}

#[diagnostic::do_not_recommend]
impl Work for Pause {
    type Value = ();
    type Output = Result<(), AbortError>;

    fn poll(self: Pin<&mut Self>, _: &Scope, stage: Stage, _: &mut Context<'_>) -> Progress<()> {
        if stage == Stage::Sleep { Progress::Ended(Some(())) } else { Progress::Pending }
    }

    fn stop(self: Pin<&mut Self>, _: &Scope) -> Option<()> {
        None
    }

    fn conclude(self: Pin<&mut Self>, outcome: Self::Output) -> Self::Output {
        outcome
    }

    fn length(&self) -> Option<Duration> {
        Some(self.length)
    }
}
