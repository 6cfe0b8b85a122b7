//! Operations, beside what people build by hand from a `CancellationToken`.

use std::{future::pending, pin::pin, sync::Mutex};

use aborter::Aborter;
use tokio_util::sync::CancellationToken;

use crate::{
    case::{Case, Who},
    contenders::Signal,
    heap,
    task::Task,
    timing::repeat,
};

pub fn cases() -> Vec<Case> {
    macro_rules! among_aborters {
        ($name:expr, $sample:ident) => {
            Case::new($name)
                .with(Who::Ours, $sample::<Aborter>)
                .with(Who::TokioUtil, $sample::<HandMade>)
        };
    }
    vec![
        among_aborters!("run, superseding a parked attempt", supersede).floor(1.0).goal(2.0),
        among_aborters!("allocations per run", allocations).unit("count"),
        among_aborters!("size of a run's future", future_size).unit("bytes"),
    ]
}

/// Work that keeps its signal until `until` is ready.
pub async fn work(signal: impl Signal, until: impl Future<Output = ()>) {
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
