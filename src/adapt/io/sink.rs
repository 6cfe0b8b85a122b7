//! `Sink`, and the error that tells an abort from the sink's own failure.

use core::error::Error;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};

use futures_sink::Sink;

use super::AbortableIo;
use crate::error::AbortError;

/// Why a sink in an [`AbortableIo`] failed.
///
/// Its message and its source are those of the error inside.
///
/// # Examples
///
/// ```
/// use aborter::{AbortSignal, AbortableIo, SinkError};
/// use futures::{SinkExt, executor::block_on};
///
/// let mut sink = AbortableIo::new(Vec::new(), AbortSignal::aborted_with("hung up"));
/// assert!(matches!(block_on(sink.send("hello")), Err(SinkError::Aborted(_))));
/// assert!(sink.get_ref().is_empty());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SinkError<E> {
    /// The signal aborted.
    Aborted(AbortError),
    /// The wrapped sink failed.
    Inner(E),
}

impl<E> SinkError<E> {
    fn flatten(result: Result<Result<(), E>, AbortError>) -> Result<(), Self> {
        result.map_err(Self::Aborted)?.map_err(Self::Inner)
    }
}

impl<E: fmt::Display> fmt::Display for SinkError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Aborted(error) => error.fmt(f),
            Self::Inner(error) => error.fmt(f),
        }
    }
}

impl<E: Error> Error for SinkError<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Aborted(error) => error.source(),
            Self::Inner(error) => error.source(),
        }
    }
}

impl<T: Sink<Item>, Item> Sink<Item> for AbortableIo<'_, T> {
    type Error = SinkError<T::Error>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        let (inner, _, writing) = self.begin_call();
        writing.waiter.poll_unless_aborted(cx, |cx| inner.poll_ready(cx)).map(SinkError::flatten)
    }

    fn start_send(self: Pin<&mut Self>, item: Item) -> Result<(), Self::Error> {
        // The signal isn't checked here: the caller has given the item up, so a refusal would lose
        // it.
        self.begin_call().0.start_send(item).map_err(SinkError::Inner)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        let (inner, _, writing) = self.begin_call();
        writing.waiter.poll_unless_aborted(cx, |cx| inner.poll_flush(cx)).map(SinkError::flatten)
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        let (inner, _, writing) = self.begin_call();
        writing.waiter.ready_or_aborted(inner.poll_close(cx), cx).map(SinkError::flatten)
    }
}
