use core::time::Duration;

/// Use a timer to choose where timed work gets its sleeps, when the default clock is missing or
/// doesn't suit. Any `Fn(Duration) -> impl Future` is a timer, so a runtime needs no adapter. A
/// timer is called only while the work is being polled, and is taken to run in the
/// [default clock](DefaultTimer)'s time.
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
    note = "keep the `.await`, and add `.timer(..)` with a sleep function, `Fn(Duration) -> impl Future`, or a `ManualClock`",
    note = "pass the function without calling it, and lend a generic timer as `|d| timer.sleep(d)`",
    note = "there is no default clock without the `std` feature, or on wasm32-unknown-unknown without the `web` feature",
    note = "in firmware, the `embassy-time` feature of `aborter` gives one"
)]
pub trait Timer {
    /// The future of one sleep. Its output is ignored.
    type Sleep: Future;

    /// A future that completes once `duration` has passed.
    fn sleep(&self, duration: Duration) -> Self::Sleep;

    with_any_clock! {
        /// For one of this crate's own clocks, which clock it is. Only this crate can call this or
        /// override it.
        #[doc(hidden)]
        fn as_own_clock(&self, _: crate::sealed::Private) -> Option<super::OwnClock<Self::Sleep>> {
            None
        }
    }
}

#[diagnostic::do_not_recommend]
impl<F: Fn(Duration) -> S, S: Future> Timer for F {
    type Sleep = S;

    fn sleep(&self, duration: Duration) -> S {
        self(duration)
    }
}

/// The default clock, as a timer. Every call that names no timer uses it: `with_timeout`,
/// `with_grace`, `sleep`, an operation's or a stream's timed methods, the tower layer, and their
/// kin.
///
/// A library makes those calls, and the program decides what time is:
///
/// | The program | The default clock |
/// |---|---|
/// | chooses nothing | real time, on the `SystemClock` |
/// | calls `follow_tokio_time` | that runtime's time, paused or not, on this thread until the runtime is dropped |
/// | calls `ManualClock::enter` | that clock, on this thread until the guard is dropped |
/// | calls `follow_embassy_time`, without std | Embassy's time |
///
/// - On a thread, the latest choice that is still live wins. No choice starts the `SystemClock`.
/// - Whatever is timed stays on the clock that was the default when it started, whichever thread
///   later polls it, reads it or aborts its parent. An operation starts at its first poll, and a
///   debounced stream at its first item.
/// - When a clock has gone, its deadlines are disarmed, and its sleeps never end.
/// - `SystemClock`, `sleep_blocking` and an error's timestamp are always real.
///
/// Where there is no default clock, this type is not a [`Timer`], so that timed work without
/// `.timer(..)` fails to compile. On WASI without threads the `SystemClock` panics when it is used,
/// so pass a timer or enter a `ManualClock` there.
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
