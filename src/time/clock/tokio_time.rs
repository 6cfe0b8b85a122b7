//! A default clock on the time of a tokio runtime, paused or not.

use std::boxed::Box;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::thread::{Builder, scope};
use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::time::{Instant, Sleep, sleep, sleep_until};

use super::overrides::{self, Override};
use super::queue::NEVER;
use super::task::{ClockTask, TaskTime};
use crate::raw::{os, shim, unwind};

/// The longest that the task sleeps in one go, so that no `Instant` overflows.
const LONGEST_SLEEP: Duration = Duration::from_secs(30 * 365 * 86_400);

/// Makes the current tokio runtime's time this thread's [default clock](crate::DefaultTimer), until
/// that runtime is dropped. Use it at the top of a test with paused time, and every timeout follows
/// that time, even those deep inside a library.
///
/// ```
/// use aborter::{AbortSignal, prelude::*};
/// use std::time::Duration;
///
/// #[tokio::main(flavor = "current_thread", start_paused = true)] // Or `tokio::test`.
/// async fn main() {
///     aborter::follow_tokio_time();
///     let start = tokio::time::Instant::now();
///     let limit = AbortSignal::timeout(Duration::from_secs(3600));
///     assert!(std::future::pending::<()>().abortable(limit).await.is_err());
///     assert_eq!(start.elapsed(), Duration::from_secs(3600));
/// }
/// ```
///
/// It spawns one task, which fires the deadlines. So they fire with nobody polling them, though
/// only while the runtime is being driven, and paused time skips ahead to them. `with_deadline` and
/// `deadline` use the instants of [`Instant::into_std`]. A second call in the same runtime changes
/// nothing.
///
/// Other threads keep their own default, those of `spawn_blocking` included. They can still read a
/// deadline on this clock. Inside another runtime, that starts a thread for a moment.
///
/// # Panics
/// Outside a current-thread runtime that has time enabled.
#[doc(alias("start_paused", "pause"))]
#[track_caller]
pub fn follow_tokio_time() {
    let is_suitable = |runtime: &Handle| {
        // Making a sleep is the only way to ask whether time is enabled.
        runtime.runtime_flavor() == RuntimeFlavor::CurrentThread
            && unwind::catch(|| drop(sleep(Duration::ZERO))).is_ok()
    };
    let Some(runtime) = Handle::try_current().ok().filter(is_suitable).map(Arc::new) else {
        panic!(
            "`follow_tokio_time` must be called in a current-thread runtime that has time enabled"
        )
    };
    let id = runtime.id();
    if overrides::any(|it| it.runtime == Some(id)) {
        return;
    }
    _ = LEAVES_RUNTIMES.try_with(|_| ());

    let (mut task, clock) = ClockTask::new(TokioTime(None));
    let weak = Arc::downgrade(&runtime);
    clock.timeline.follow(true, move || now_in(&*weak.upgrade()?));
    let chosen = Override { clock: shim::Arc::new(clock), runtime: Some(id) }.begin();

    // The task owns the choice, the clock and its way to the time, so they end with the runtime.
    tokio::spawn(poll_fn(move |cx| {
        let _kept = &runtime;
        task.poll(&chosen.clock, cx);
        Poll::<()>::Pending
    }));
}

/// The time in `runtime`, from any thread. An abort calls this, so it must not panic.
fn now_in(runtime: &Handle) -> Option<Duration> {
    let enter_and_read = || {
        let _entered = runtime.enter();
        TokioTime(None).now()
    };
    match Handle::try_current() {
        Ok(current) if current.id() == runtime.id() => Some(TokioTime(None).now()),
        Err(error) if error.is_missing_context() => Some(enter_and_read()),
        // Entering would panic inside another runtime's `spawn`, or in a destructor that runs after
        // tokio's own thread-local has gone. It is always safe on a new thread.
        _ => scope(|it| Builder::new().spawn_scoped(it, enter_and_read).ok()?.join().ok()),
    }
}

struct TokioTime(Option<Pin<Box<Sleep>>>);

impl TaskTime for TokioTime {
    /// Paused time would skip ahead to the end of such a sleep.
    const ENDS_STALE_SLEEPS: bool = true;

    fn now(&self) -> Duration {
        Instant::now().into_std().saturating_duration_since(os::start_of_time())
    }

    fn poll_until(&mut self, at: Duration, cx: &mut Context<'_>) -> Poll<()> {
        self.0 = (at != NEVER).then(|| {
            let at = at.min(self.now() + LONGEST_SLEEP);
            Box::pin(sleep_until(Instant::from_std(os::start_of_time() + at)))
        });
        self.0.as_mut().map_or(Poll::Pending, |sleep| sleep.as_mut().poll(cx))
    }
}

std::thread_local! {
    static LEAVES_RUNTIMES: LeaveRuntimes = const { LeaveRuntimes };
}

/// Ends a thread's choices of runtimes when the thread ends. A runtime may outlive it, or be
/// dropped on another thread, and the list of overrides has no destructor of its own.
struct LeaveRuntimes;

impl Drop for LeaveRuntimes {
    fn drop(&mut self) {
        overrides::forget(|it| it.runtime.is_some());
    }
}
