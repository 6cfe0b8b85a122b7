use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;

use crate::raw::{Expiry, os};
use crate::sealed::Private;

/// Use a timer to choose where timed work gets its sleeps, when the default clock is missing or
/// doesn't suit. Any `Fn(Duration) -> impl Future` is a timer, so a runtime needs no adapter. A
/// timer is called only while the work is being polled.
///
/// ```
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
/// use std::time::Duration;
///
/// let never = aborter::run(|_| std::future::pending::<()>());
/// let result = never.timeout(Duration::from_secs(60)).timer(tokio::time::sleep).await;
/// assert!(result.unwrap_err().is_timeout());
/// # }
/// ```
///
/// A closure that calls a method on its argument needs the type written out, as in
/// `.timer(|d: Duration| embassy_time::Timer::after_micros(d.as_micros() as u64))`.
///
/// `.timer(..)` takes its timer by value. To use one `impl Timer` many times, lend it:
///
/// ```
/// use aborter::{AbortError, AbortSignal, Timer};
/// use std::time::Duration;
///
/// async fn back_off(signal: &AbortSignal, timer: impl Timer) -> Result<(), AbortError> {
///     for millis in [1, 2, 4] {
///         signal.sleep(Duration::from_millis(millis)).timer(|d| timer.sleep(d)).await?;
///     }
///     Ok(())
/// }
///
/// let no_wait = |_| async {};
/// assert!(futures_lite::future::block_on(back_off(&AbortSignal::never(), no_wait)).is_ok());
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a timer that works on this target",
    label = "timed work needs a timer",
    note = "add `.timer(..)` with a sleep function, `Fn(Duration) -> impl Future`, or a `ManualClock`",
    note = "pass the function without calling it, and lend a generic timer as `|d| timer.sleep(d)`",
    note = "there is no default clock without the `std` feature, or on wasm32-unknown-unknown without the `web` feature"
)]
pub trait Timer {
    /// The future of one sleep. Its output is ignored.
    type Sleep: Future;

    /// A future that completes once `duration` has passed.
    fn sleep(&self, duration: Duration) -> Self::Sleep;

    /// Starts an operation's timeout. Only this crate can call it or override it.
    #[doc(hidden)]
    #[inline(always)]
    fn start_abort_timeout(&self, duration: Duration, _: Private) -> StartedTimeout<Self::Sleep> {
        let expiry = os::now().map(|now| Expiry::new(now.saturating_add(duration), None));
        StartedTimeout::new(expiry, duration, || self.sleep(duration))
    }
}

/// Polls `sleep`, and first starts it if there is none. A sleep of `Duration::MAX` is never started
/// and stays pending, because some timers would overflow on that duration.
#[inline]
pub(crate) fn poll_sleep<T: Timer>(
    mut sleep: Pin<&mut Option<T::Sleep>>,
    timer: &T,
    duration: Duration,
    cx: &mut Context<'_>,
) -> Poll<()> {
    if sleep.is_none() && duration != Duration::MAX {
        sleep.set(Some(timer.sleep(duration)));
    }
    sleep.as_pin_mut().map_or(Poll::Pending, |sleep| sleep.poll(cx).map(drop))
}

/// An operation's timeout, which has just started.
#[expect(missing_debug_implementations, reason = "users can't get one")]
pub struct StartedTimeout<S> {
    /// The timeout's sleep. It is `None` for a duration of zero, which some timers would round up.
    pub(crate) sleep: Option<S>,
    /// What the operation's signal should report as its deadline.
    pub(crate) expiry: Option<Expiry>,
    /// Whether the sleep's first poll may be put off until the work has been found pending. Only
    /// the default clock allows that: its sleeps count from their creation, and use no task budget.
    pub(crate) may_defer: bool,
}

impl<S> StartedTimeout<S> {
    #[inline]
    pub(super) fn new(
        expiry: Option<Expiry>,
        duration: Duration,
        sleep: impl FnOnce() -> S,
    ) -> Self {
        Self { sleep: (!duration.is_zero()).then(sleep), expiry, may_defer: false }
    }
}

#[diagnostic::do_not_recommend]
impl<F: Fn(Duration) -> S, S: Future> Timer for F {
    type Sleep = S;

    fn sleep(&self, duration: Duration) -> S {
        self(duration)
    }
}

/// The timer of work that has not been given one: the `SystemClock`.
///
/// Where there is no `SystemClock`, this type is not a [`Timer`], so that timed work without
/// `.timer(..)` fails to compile. On WASI without threads it is a `Timer`, but panics when it is
/// used, so pass a timer there too. [`Operation`](crate::Operation)'s first example uses it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DefaultTimer;

/// A [`Timer`], or the [`DefaultTimer`] even where it isn't one. Users can't name this trait.
///
/// It lets `.timeout(..)` come before `.timer(..)` on a target with no default clock.
pub trait TimeSource {
    /// The timer's [`Timer::Sleep`], or a placeholder if the type is not a timer on this target.
    type MaybeSleep: Future;
}

impl<T: Timer> TimeSource for T {
    type MaybeSleep = T::Sleep;
}

without_default_clock! {
    /// The placeholder sleep is never made, because polling timed work needs a `Timer` bound.
    impl TimeSource for DefaultTimer {
        type MaybeSleep = core::future::Pending<()>;
    }
}
