//! The extension traits through which users reach the adapters.

use core::time::Duration;

use futures_core::Stream;

use super::{Abortable, Debounce, SwitchMap, UntilAborted};
use crate::signal::{AbortSignal, IntoSignal};

/// Adds [`abortable`](Self::abortable) to every future.
pub trait AbortFutureExt: Future + Sized {
    /// Use this to stop waiting for a future that takes no signal. For work that needs a signal
    /// of its own, or a timeout, use [`AbortSignal::run`].
    ///
    /// The signal is checked before each poll. Once it has aborted, the future is dropped and
    /// the result is the signal's error, even if the future had a value waiting. To get that value,
    /// as tokio-util's `run_until_cancelled` does, add [`prefer_ready`](Abortable::prefer_ready).
    /// Pass `&signal` to borrow the signal, or `signal` for a result that can be spawned.
    ///
    /// A type that is both a future and a stream, such as `async_io::Timer`, needs the trait
    /// named: `AbortFutureExt::abortable(timer, &signal)`.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortController, prelude::*};
    /// use futures_lite::future::{block_on, pending, ready};
    ///
    /// let controller = AbortController::new();
    /// let signal = controller.signal();
    /// assert_eq!(block_on(ready(7).abortable(&signal)), Ok(7));
    ///
    /// controller.abort_with("closing");
    /// let error = block_on(pending::<u32>().abortable(&signal)).unwrap_err();
    /// assert_eq!(error.message(), Some("closing"));
    /// ```
    #[doc(alias = "run_until_cancelled", alias = "with_cancellation_token", alias = "raceSignal")]
    fn abortable<'a>(self, signal: impl IntoSignal<'a>) -> Abortable<'a, Self> {
        Abortable::new(self, signal)
    }
}

impl<F: Future> AbortFutureExt for F {}

/// Adds aborting, debouncing and switching to every stream.
pub trait AbortStreamExt: Stream + Sized {
    /// Use this when the consumer must be able to tell an abort from the stream's own end.
    ///
    /// Items are wrapped in `Ok`. The signal is checked before each poll; once it has aborted,
    /// the stream is dropped, and one `Err` comes before the end. To clean up first, add
    /// [`on_abort`](Abortable::on_abort). To keep the stream, wrap `&mut stream`.
    ///
    /// A type that is both a future and a stream, such as `async_io::Timer`, needs the trait
    /// named: `AbortStreamExt::abortable(timer, &signal)`.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortController, prelude::*};
    /// use futures_lite::stream;
    ///
    /// let controller = AbortController::new();
    /// let mut ticks = stream::block_on(stream::repeat("tick").abortable(controller.signal()));
    /// assert_eq!(ticks.next(), Some(Ok("tick")));
    ///
    /// controller.abort();
    /// assert!(ticks.next().unwrap().is_err());
    /// assert_eq!(ticks.next(), None);
    /// ```
    #[doc(alias = "abortableSource")]
    fn abortable<'a>(self, signal: impl IntoSignal<'a>) -> Abortable<'a, Self> {
        Abortable::new(self, signal)
    }

    /// Use this when an abort is an ordinary way for the stream to end, as in an accept loop.
    ///
    /// It is [`abortable`](Self::abortable) with plain items and no error.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortController, prelude::*};
    /// use futures_lite::stream;
    ///
    /// let controller = AbortController::new();
    /// let mut ticks = stream::block_on(stream::repeat("tick").until_aborted(controller.signal()));
    /// assert_eq!(ticks.next(), Some("tick"));
    ///
    /// controller.abort();
    /// assert_eq!(ticks.next(), None);
    /// ```
    ///
    /// Put it last in a chain. To [`debounce`](Self::debounce) and [`switch_map`](Self::switch_map)
    /// it looks like the stream's own end, at which they deliver the item that they hold, and run
    /// its work:
    ///
    /// ```
    /// # #[cfg(feature = "std")] {
    /// use aborter::{AbortController, prelude::*};
    /// use futures_lite::{StreamExt, future::block_on, stream};
    /// use std::time::Duration;
    ///
    /// // One key is typed, and then the window closes.
    /// let typed = |closer: AbortController| {
    ///     stream::once("r").chain(stream::poll_fn(move |_| {
    ///         closer.abort();
    ///         std::task::Poll::Pending
    ///     }))
    /// };
    /// let (first, last) = (AbortController::new(), AbortController::new());
    /// let quiet = Duration::from_secs(60);
    /// let too_early = typed(first.clone()).until_aborted(first.signal()).debounce(quiet);
    /// assert_eq!(block_on(too_early.count()), 1);
    /// let right = typed(last.clone()).debounce(quiet).until_aborted(last.signal());
    /// assert_eq!(block_on(right.count()), 0);
    /// # }
    /// ```
    #[doc(alias = "take_until", alias = "takeUntil", alias = "returnOnAbort")]
    fn until_aborted<'a>(self, signal: impl IntoSignal<'a>) -> UntilAborted<'a, Self> {
        UntilAborted::new(self, signal)
    }

    /// Use this when items come in bursts and only the last of each matters, as with keystrokes
    /// or file changes.
    ///
    /// An item is yielded once `quiet` has passed without a newer one, or at once when the stream
    /// ends. See [`Debounce`] for the options.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[cfg(feature = "std")] {
    /// use aborter::prelude::*;
    /// use futures_lite::{StreamExt, future, stream};
    /// use std::{pin::pin, time::Duration};
    ///
    /// let typed = stream::iter(["r", "ru", "rust"]).chain(stream::pending());
    /// let mut queries = pin!(typed.debounce(Duration::from_millis(10)));
    /// assert_eq!(future::block_on(queries.next()), Some("rust"));
    /// # }
    /// ```
    #[doc(alias = "debounceTime")]
    fn debounce(self, quiet: Duration) -> Debounce<Self> {
        Debounce::new(self, quiet)
    }

    /// Use this to start work for each item and keep only the newest. It is to a stream what
    /// [`Aborter`](crate::Aborter) is to calls.
    ///
    /// `work` is called for every item, with a signal of its own. A newer item aborts that signal
    /// with [`Initiator::Superseded`](crate::Initiator::Superseded) and then drops the older
    /// future, even one that was about to finish. The last work runs to its end after the stream
    /// has ended. Dropping the adapter aborts unfinished work with
    /// [`Initiator::Dropped`](crate::Initiator::Dropped). Both errors point at this call. To stop
    /// the last work at an abort, put [`until_aborted`](Self::until_aborted) after this adapter.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::prelude::*;
    /// use futures_lite::{StreamExt, future, stream};
    ///
    /// let queries = stream::iter(["r", "ru", "rust"]);
    /// let pages = queries.switch_map(|query, _signal| async move { format!("all about {query}") });
    /// assert_eq!(future::block_on(pages.collect::<Vec<_>>()), ["all about rust"]);
    /// ```
    #[doc(alias = "switchMap", alias = "map_latest")]
    #[track_caller]
    fn switch_map<F, Fut>(self, work: F) -> SwitchMap<Self, F, Fut>
    where
        F: FnMut(Self::Item, AbortSignal) -> Fut,
        Fut: Future,
    {
        SwitchMap::new(self, work)
    }
}

impl<S: Stream> AbortStreamExt for S {}

/// Adds aborting to every iterator, for loops that never await.
pub trait AbortIteratorExt: Iterator + Sized {
    /// Use this when a loop that was cut short must not pass for a complete one.
    ///
    /// Items are wrapped in `Ok`. The signal is checked before each item; once it has aborted,
    /// the iterator is dropped, and one `Err` comes before the end.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortController, AbortError, prelude::*};
    ///
    /// let controller = AbortController::new();
    /// let total = || (1..=4).abortable(controller.signal()).sum::<Result<u32, AbortError>>();
    /// assert_eq!(total(), Ok(10));
    ///
    /// controller.abort();
    /// assert!(total().is_err());
    /// ```
    #[doc(alias = "abortableSource")]
    fn abortable<'a>(self, signal: impl IntoSignal<'a>) -> Abortable<'a, Self> {
        Abortable::new(self, signal)
    }

    /// Use this when whatever was done before the abort is good enough, as in a search with a
    /// time limit.
    ///
    /// It is [`abortable`](Self::abortable) with plain items and no error.
    ///
    /// # Examples
    ///
    /// ```
    /// use aborter::{AbortController, prelude::*};
    ///
    /// let controller = AbortController::new();
    /// let mut seen = Vec::new();
    /// for n in (1..).until_aborted(controller.signal()) {
    ///     seen.push(n);
    ///     if n == 3 {
    ///         controller.abort();
    ///     }
    /// }
    /// assert_eq!(seen, [1, 2, 3]);
    /// ```
    #[doc(alias = "takeUntil", alias = "returnOnAbort")]
    fn until_aborted<'a>(self, signal: impl IntoSignal<'a>) -> UntilAborted<'a, Self> {
        UntilAborted::new(self, signal)
    }
}

impl<I: Iterator> AbortIteratorExt for I {}
