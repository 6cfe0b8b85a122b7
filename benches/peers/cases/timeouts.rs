//! Timeouts, beside `tokio::time::timeout` around a `CancellationToken`.

use std::{
    future::{pending, ready},
    hint::black_box,
    pin::pin,
    time::{Duration, Instant},
};

use aborter::AbortSignal;
use futures_lite::future::yield_now;
use tokio::{
    runtime::{self, Handle},
    time,
};
use tokio_util::sync::CancellationToken;

use super::{NEVER, operations::work};
use crate::{
    case::{Case, Who},
    contenders::Signal,
    heap,
    task::Task,
    timing::{on_two_threads, repeat},
};

pub fn cases() -> Vec<Case> {
    macro_rules! timed {
        ($name:expr, $threads:ident, $ours:expr, $theirs:expr) => {
            Case::new($name)
                .with(Who::Ours, || with_busy_clocks(|| $threads($ours)))
                .with(Who::TokioUtil, || with_busy_clocks(|| $threads($theirs)))
        };
    }
    vec![
        timed!("a timeout that never fires, on tokio's timer", alone, on_tokio_timer, on_token)
            .floor(1.0),
        timed!("a timeout that never fires, on the default clock", alone, on_clock, on_token)
            .floor(1.0),
        timed!("a timeout on ready work", alone, ready_work, ready_on_token).floor(0.8).goal(1.2),
        timed!("a timeout on work that parks, then dropped", alone, parked_work, parked_on_token)
            .floor(1.4)
            .goal(3.0),
        timed!("a timeout on work that parks, two threads", together, parked_work, parked_on_token)
            .floor(2.0)
            .goal(6.0),
        timed!("with_timeout, park a wait, drop", alone, with_timeout, parked_on_token)
            .floor(1.3)
            .goal(2.5),
        timed!("with_timeout, two threads", together, with_timeout, parked_on_token)
            .floor(1.5)
            .goal(6.0),
        Case::new("heap bytes of with_timeout, a child and a boxed wait")
            .with(Who::Ours, || with_busy_clocks(our_bytes))
            .with(Who::TokioUtil, || with_busy_clocks(token_bytes))
            .unit("bytes")
            .floor(1.0)
            .goal(1.3),
        Case::new("lateness of 20,000 timeouts in 20 ms, 99th percentile")
            .with(Who::Ours, || lateness(|limit| aborter::run(|_| pending::<()>()).timeout(limit)))
            .with(Who::TokioUtil, || lateness(|limit| time::timeout(limit, pending::<()>())))
            .unit("µs")
            .floor(1.0)
            .goal(2.0),
    ]
}

/// Samples inside a runtime, while both clocks sleep toward an earlier deadline, as in a busy
/// server. An idle clock's thread would be woken by the timeouts being measured.
pub(super) fn with_busy_clocks<T>(sample: impl FnOnce() -> T) -> T {
    let runtime = runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_time()
        .build()
        .expect("a runtime");
    let _entered = runtime.enter();
    let _ours = AbortSignal::timeout(NEVER / 2);
    runtime.spawn(time::sleep(NEVER / 2));
    std::thread::sleep(Duration::from_millis(1));
    sample()
}

fn alone<S: Signal>(operate: impl Fn(&Task, &S)) -> f64 {
    let ((_controller, root), task) = (S::live(), Task::new());
    repeat(|| operate(&task, black_box(&root)))
}

fn together<S: Signal>(operate: impl Fn(&Task, &S) + Sync) -> Option<f64> {
    let ((_controller, root), runtime) = (S::live(), Handle::current());
    on_two_threads(|| {
        let (_entered, task) = (runtime.enter(), Task::new());
        repeat(|| operate(&task, black_box(&root)))
    })
}

/// Parks an operation, which arms its timeout, and then lets it finish.
#[inline]
fn park_then_finish(task: &Task, operation: impl Future) {
    let mut operation = pin!(operation);
    task.park(operation.as_mut());
    task.finish(operation);
}

fn on_tokio_timer(task: &Task, root: &AbortSignal) {
    let operation = root.run(|signal| work(signal, yield_now()));
    park_then_finish(task, operation.timeout(NEVER).timer(time::sleep));
}

fn on_clock(task: &Task, root: &AbortSignal) {
    park_then_finish(task, root.run(|signal| work(signal, yield_now())).timeout(NEVER));
}

fn on_token(task: &Task, root: &CancellationToken) {
    let child = root.child_token();
    let operation = child.run_until_cancelled(work(child.clone(), yield_now()));
    park_then_finish(task, time::timeout(NEVER, operation));
}

fn ready_work(task: &Task, root: &AbortSignal) {
    task.finish(pin!(root.run(|_| ready(())).timeout(NEVER)));
}

fn ready_on_token(task: &Task, root: &CancellationToken) {
    task.finish(pin!(time::timeout(NEVER, root.run_until_cancelled(ready(())))));
}

fn parked_work(task: &Task, root: &AbortSignal) {
    task.park(pin!(root.run(|_| pending::<()>()).timeout(NEVER)));
}

fn with_timeout(task: &Task, root: &AbortSignal) {
    task.park(pin!(root.with_timeout(NEVER).aborted()));
}

fn parked_on_token(task: &Task, root: &CancellationToken) {
    let child = root.child_token();
    task.park(pin!(time::timeout(NEVER, child.run_until_cancelled(pending::<()>()))));
}

/// The bytes that a second call of `make` holds. The first makes room in the root, and in our
/// clock's queue, where an entry takes 80 bytes more.
fn bytes_of<S: Signal, T>(make: impl Fn(&Task, &S) -> T) -> f64 {
    let ((_controller, root), task) = (S::live(), Task::new());
    drop(make(&task, &root));
    heap::usage(|| black_box(make(&task, &root))).held as f64
}

fn our_bytes() -> f64 {
    bytes_of(|task, root: &AbortSignal| {
        let limited = root.with_timeout(NEVER);
        let child = limited.child();
        let mut wait = Box::pin(child.signal().aborted_owned());
        task.park(wait.as_mut());
        (limited, child, wait)
    })
}

fn token_bytes() -> f64 {
    bytes_of(|task, root: &CancellationToken| {
        let limited = root.child_token();
        let mut wait = Box::pin(time::timeout(NEVER, limited.child_token().cancelled_owned()));
        task.park(wait.as_mut());
        (limited, wait)
    })
}

/// How long after its time a task gets its timeout, in microseconds. None may get it early.
fn lateness<F: Future + Send + 'static>(time_out: fn(Duration) -> F) -> f64 {
    const TASKS: u32 = 20_000;
    let runtime = runtime::Builder::new_multi_thread().enable_time().build().expect("a runtime");
    let start = Instant::now() + Duration::from_millis(100);
    let spawn = |index| {
        let due = start + Duration::from_millis(20) * index / TASKS;
        runtime.spawn(async move {
            time_out(due.saturating_duration_since(Instant::now())).await;
            Instant::now().checked_duration_since(due).expect("a timeout fired early")
        })
    };
    let tasks: Vec<_> = (0..TASKS).map(spawn).collect();
    // Joining meanwhile would wake this thread for each task, and take a core from the rest.
    std::thread::sleep(start + Duration::from_millis(50) - Instant::now());
    let mut late = runtime.block_on(futures::future::try_join_all(tasks)).expect("no task panics");
    late.sort_unstable();
    late[late.len() * 99 / 100].as_secs_f64() * 1e6
}
