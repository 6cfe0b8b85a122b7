//! Operations, beside what people build by hand from a `CancellationToken`.

use std::{future::pending, hint::black_box, pin::pin, sync::Mutex, time::Duration};

use aborter::{AbortSignal, Aborter};
use futures_lite::future::yield_now;
use tokio::{runtime, time};
use tokio_util::sync::CancellationToken;

use crate::{
    case::{Case, Who},
    contenders::Signal,
    heap,
    task::Task,
    timing::repeat,
};

const NEVER: Duration = Duration::from_secs(3600);

pub fn cases() -> Vec<Case> {
    macro_rules! among_aborters {
        ($name:expr, $sample:ident) => {
            Case::new($name)
                .with(Who::Ours, $sample::<Aborter>)
                .with(Who::TokioUtil, $sample::<HandMade>)
        };
    }
    let timeout = |name, ours: fn() -> f64| {
        Case::new(name)
            .with(Who::Ours, move || with_busy_clocks(ours))
            .with(Who::TokioUtil, || with_busy_clocks(token_timeout))
            .floor(1.0)
    };
    vec![
        among_aborters!("run, superseding a parked attempt", supersede).floor(1.0).goal(2.0),
        among_aborters!("allocations per run", allocations).unit("count"),
        among_aborters!("size of a run's future", future_size).unit("bytes"),
        timeout("a timeout that never fires, on tokio's timer", tokio_timer_timeout),
        timeout("a timeout that never fires, on the default clock", default_clock_timeout),
    ]
}

/// Work that keeps its signal until `until` is ready.
async fn work(signal: impl Signal, until: impl Future<Output = ()>) {
    until.await;
    drop(signal);
}

/// Runs work that never ends, and cancels the attempt before.
trait LatestWins: Default {
    fn attempt(&self) -> impl Future;
}

impl LatestWins for Aborter {
    fn attempt(&self) -> impl Future {
        self.run(|signal| work(signal, pending()))
    }
}

#[derive(Default)]
struct HandMade(Mutex<Option<CancellationToken>>);

impl LatestWins for HandMade {
    fn attempt(&self) -> impl Future {
        let token = CancellationToken::new();
        let previous = self.0.lock().expect("never poisoned").replace(token.clone());
        if let Some(previous) = previous {
            previous.cancel();
        }
        async move { token.run_until_cancelled(work(token.clone(), pending())).await }
    }
}

/// Hands `measure` one step: start an attempt, see the parked one end, and park the new one.
fn superseding<A: LatestWins>(measure: impl FnOnce(&mut dyn FnMut()) -> f64) -> f64 {
    let (aborter, task) = (A::default(), Task::new());
    let mut current = pin!(aborter.attempt());
    task.park(current.as_mut());
    measure(&mut || {
        let next = aborter.attempt();
        task.finish(current.as_mut());
        current.set(next);
        task.park(current.as_mut());
    })
}

fn supersede<A: LatestWins>() -> f64 {
    superseding::<A>(|step| repeat(step))
}

fn allocations<A: LatestWins>() -> f64 {
    const RUNS: usize = 100;
    superseding::<A>(|step| {
        (0..RUNS).for_each(|_| step());
        heap::usage(|| (0..RUNS).for_each(|_| step())).allocations as f64 / RUNS as f64
    })
}

fn future_size<A: LatestWins>() -> f64 {
    size_of_val(&A::default().attempt()) as f64
}

/// Samples inside a runtime, while both clocks sleep toward an earlier deadline, as in a busy
/// server. An idle clock's thread would be woken by the timeouts being measured.
fn with_busy_clocks(sample: fn() -> f64) -> f64 {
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

/// Parks an operation, which arms its timeout, and then lets it finish.
#[inline]
fn park_then_finish(task: &Task, operation: impl Future) {
    let mut operation = pin!(operation);
    task.park(operation.as_mut());
    task.finish(operation);
}

fn under_root<S: Signal>(operate: impl Fn(&Task, &S)) -> f64 {
    let ((_controller, root), task) = (S::live(), Task::new());
    repeat(|| operate(&task, black_box(&root)))
}

fn tokio_timer_timeout() -> f64 {
    under_root(|task, root: &AbortSignal| {
        let operation = root.run(|signal| work(signal, yield_now()));
        park_then_finish(task, operation.timeout(NEVER).timer(time::sleep));
    })
}

fn default_clock_timeout() -> f64 {
    under_root(|task, root: &AbortSignal| {
        park_then_finish(task, root.run(|signal| work(signal, yield_now())).timeout(NEVER));
    })
}

fn token_timeout() -> f64 {
    under_root(|task, root: &CancellationToken| {
        let child = root.child_token();
        let operation = child.run_until_cancelled(work(child.clone(), yield_now()));
        park_then_finish(task, time::timeout(NEVER, operation));
    })
}
