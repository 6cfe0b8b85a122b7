//! What it costs that a signal knows its deadline, where that deadline can still move.

use std::{future::pending, hint::black_box, pin::pin, time::Instant};

use aborter::{AbortController, AbortGroup, AbortSignal};
use tokio::{runtime::Handle, time};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{NEVER, timeouts::with_busy_clocks};
use crate::{
    case::{Case, Who},
    task::Task,
    timing::{on_two_threads, repeat},
};

pub fn cases() -> Vec<Case> {
    vec![
        Case::new("make and drop a child under a running timeout")
            .with(Who::Ours, child_under_timeout)
            .with(Who::TokioUtil, child_token)
            .floor(1.5)
            .goal(3.0),
        Case::new("a group's timed work under a grace, parked and dropped")
            .with(Who::Ours, || alone(GracefulGroup::new(), GracefulGroup::run))
            .with(Who::TokioUtil, || alone(Default::default(), tracked_timeout))
            .floor(1.5)
            .goal(3.0),
        Case::new("a group's timed work under a grace, two threads")
            .with(Who::Ours, || together(GracefulGroup::new(), GracefulGroup::run))
            .with(Who::TokioUtil, || together(Default::default(), tracked_timeout))
            .floor(2.0)
            .goal(6.0),
        Case::new("remaining, under three timeouts and a grace")
            .with(Who::Ours, remaining)
            .with(Who::Reference("Instant::now"), || repeat(|| _ = black_box(Instant::now())))
            .floor(0.5)
            .goal(0.9),
    ]
}

/// Samples with the signal of an operation under `parent`, while that operation's timeout runs.
fn under_timeout(parent: &AbortSignal, sample: impl FnOnce(&AbortSignal) -> f64) -> f64 {
    let mut operation = pin!(parent.run(|_| pending::<()>()).timeout(NEVER));
    Task::new().park(operation.as_mut());
    sample(&operation.controller().signal())
}

fn child_under_timeout() -> f64 {
    let root = AbortController::new();
    under_timeout(&root.signal(), |signal| repeat(|| drop(black_box(black_box(signal).child()))))
}

fn child_token() -> f64 {
    let root = CancellationToken::new();
    let token = root.child_token();
    repeat(|| drop(black_box(black_box(&token).child_token())))
}

/// All three timeouts are operations', so none of them can be copied down.
fn remaining() -> f64 {
    let shutdown = AbortController::new();
    let read = |signal: &AbortSignal| repeat(|| _ = black_box(black_box(signal).remaining()));
    under_timeout(&shutdown.signal().with_grace(NEVER), |first| {
        under_timeout(first, |second| under_timeout(second, read))
    })
}

/// A server's requests, which are aborted some time after its shutdown.
struct GracefulGroup {
    requests: AbortGroup,
    _shutdown: AbortController,
}

impl GracefulGroup {
    fn new() -> Self {
        let shutdown = AbortController::new();
        let requests = AbortGroup::child_of(&shutdown.signal().with_grace(NEVER));
        Self { requests, _shutdown: shutdown }
    }

    fn run(&self, task: &Task) {
        task.park(pin!(self.requests.run(|_| pending::<()>()).timeout(NEVER)));
    }
}

fn tracked_timeout((root, tracker): &(CancellationToken, TaskTracker), task: &Task) {
    let guard = root.child_token().drop_guard();
    let work = time::timeout(NEVER, guard.token().run_until_cancelled(pending::<()>()));
    task.park(pin!(tracker.track_future(work)));
}

fn alone<S>(shared: S, operate: impl Fn(&S, &Task)) -> f64 {
    let task = Task::new();
    with_busy_clocks(|| repeat(|| operate(black_box(&shared), &task)))
}

fn together<S: Sync>(shared: S, operate: impl Fn(&S, &Task) + Sync) -> Option<f64> {
    with_busy_clocks(|| {
        let runtime = Handle::current();
        on_two_threads(|| {
            let (_entered, task) = (runtime.enter(), Task::new());
            repeat(|| operate(black_box(&shared), &task))
        })
    })
}
