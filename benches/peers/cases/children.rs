//! Children of one root, as a server makes one for each request.

use std::{
    hint::black_box,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use tokio::{runtime, sync::Notify};

use super::CROWD;
use crate::{
    case::Case,
    contenders::Tree,
    task::Task,
    timing::{on_two_threads, once, repeat},
};

pub fn cases() -> Vec<Case> {
    vec![
        among_trees!("make and drop a child", child).floor(1.4).goal(3.0),
        among_trees!("make a child, two threads on one parent", child_on_two_threads)
            .floor(1.6)
            .goal(25.0),
        among_trees!("abort 10,000 children", abort_children).floor(1.0).goal(2.0),
        among_trees!("a request's life", request).floor(2.5).goal(5.0),
        among_trees!("start and shut down 100,000 tokio tasks", end_to_end).floor(1.0),
    ]
}

/// Makes and drops one child after another.
pub fn churn(parent: &impl Tree) -> f64 {
    repeat(|| drop(black_box(parent.child())))
}

fn child<S: Tree>() -> f64 {
    let (_controller, root) = S::live();
    churn(&root)
}

fn child_on_two_threads<S: Tree>() -> Option<f64> {
    let (_controller, root) = S::live();
    on_two_threads(|| churn(&root))
}

fn abort_children<S: Tree>() -> f64 {
    let (controller, root) = S::live();
    let children: Vec<_> = (0..CROWD).map(|_| root.child()).collect();
    let cost = once(CROWD, || S::abort(&controller));
    assert!(children.iter().all(|child| S::of(child).is_aborted()));
    cost
}

/// A child, its signal, a wait, four polls and checks, and the drop of them all.
fn request<S: Tree>() -> f64 {
    let (_controller, root) = S::live();
    let task = Task::new();
    repeat(|| {
        let child = root.child();
        let signal = S::of(&child);
        let mut wait = pin!(signal.wait());
        for _ in 0..4 {
            task.park(wait.as_mut());
            assert!(!black_box(&signal).is_aborted());
        }
    })
}

/// Much of this is the allocator tidying up after the run before. So each contender runs twice,
/// and inherits its own heap rather than that of whichever came last.
fn end_to_end<S: Tree<Controller: Send>>() -> f64 {
    start_and_shut_down::<S>();
    start_and_shut_down::<S>()
}

/// Each task waits on a child of its own. Once all have started, the root aborts and all are joined.
fn start_and_shut_down<S: Tree<Controller: Send>>() -> f64 {
    const TASKS: usize = 100_000;
    let runtime = runtime::Builder::new_multi_thread().build().expect("a runtime");
    let (controller, root) = S::live();
    let roll_call = Arc::new((AtomicUsize::new(0), Notify::new()));
    let spawn = |_| {
        let (child, roll_call) = (root.child(), roll_call.clone());
        runtime.spawn(async move {
            let (started, all_started) = &*roll_call;
            if started.fetch_add(1, Relaxed) + 1 == TASKS {
                all_started.notify_one();
            }
            let signal = S::of(&child);
            signal.wait().await;
        })
    };
    once(TASKS, || {
        runtime.block_on(async {
            let tasks: Vec<_> = (0..TASKS).map(spawn).collect();
            roll_call.1.notified().await;
            S::abort(&controller);
            for task in tasks {
                task.await.expect("a task ends when its signal aborts");
            }
        });
    })
}
