//! Lock-freedom itself: a thread that is stopped at any instruction holds up nobody.
//!
//! One thread uses some shared handles without pause, and is frozen thousands of times. Each time,
//! another does all the same things with the same handles, and must finish, with the right results.

#![cfg(all(unix, feature = "std", not(miri)))]

#[path = "../support/mod.rs"]
mod support;

mod freezer;

use std::future::{pending, ready};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ReusableAborter, State};
use support::{Task, poll};

const FREEZES: usize = 5000;

/// Far longer than a loaded machine needs for one freeze.
const PATIENCE: Duration = Duration::from_secs(60);

struct Shared {
    root: AbortController,
    /// A child of `root` that both threads build on, and that either aborts.
    branch: Mutex<AbortController>,
    aborter: Aborter,
    reusable: ReusableAborter,
    group: AbortGroup,
    turns: AtomicUsize,
    stop: AtomicBool,
}

/// Gives whether all came out as it must when no other thread moves in between.
type Turn = fn(&Shared) -> bool;

const TURNS: [(&str, Turn); 5] = [
    ("a child of the root", |shared| {
        let child = shared.root.signal().child();
        let _crowd = Crowd::new(&shared.root.signal());
        hears(&child.signal(), || _ = child.abort()) && shared.root.signal().check().is_ok()
    }),
    ("the shared branch", |shared| {
        // The frozen thread may hold this lock, which is the test's own.
        let Ok(branch) = shared.branch.try_lock().map(|branch| branch.clone()) else { return true };
        let heard = hears(&branch.signal(), || _ = branch.abort_with("pruned"));
        let next = shared.root.signal().child();
        let _old = shared.branch.try_lock().map(|mut branch| std::mem::replace(&mut *branch, next));
        heard
    }),
    ("the aborter", |shared| {
        let _listener = shared.aborter.on_state_change(|_| {});
        let mut first = Box::pin(shared.aborter.run(|_| pending::<()>()));
        let parked = poll(&mut first).is_pending();
        let second = poll(&mut Box::pin(shared.aborter.run(|_| ready(()))));
        let fulfilled = shared.aborter.state() == State::Fulfilled;
        let third = shared.aborter.run(|_| pending::<()>());
        hears(&third.controller().signal(), || _ = shared.aborter.abort())
            && parked
            && matches!(poll(&mut first), Poll::Ready(Err(error)) if error.is_superseded())
            && second == Poll::Ready(Ok(()))
            && fulfilled
    }),
    ("the reusable aborter", |shared| {
        let _listener = shared.reusable.on_abort(|_| {});
        hears(&shared.reusable.signal(), || shared.reusable.abort())
            && !shared.reusable.signal().is_aborted()
    }),
    ("the group", |shared| {
        let member = AbortController::new();
        let _membership = shared.group.add(member.clone());
        let child = AbortGroup::new();
        let _tracked = (shared.group.track(ready(())), child.busy());
        let (_link, signal) = (shared.group.add_child(&child), child.signal());
        hears(&shared.group.signal(), || shared.group.abort())
            && member.is_aborted()
            && signal.is_aborted()
            && poll(&mut shared.group.idle()).is_pending()
    }),
];

/// Waits, a callback and descendants on one signal, enough to outgrow its first slots.
struct Crowd {
    waits: Vec<(Task, aborter::Aborted<'static>)>,
    called: Arc<AtomicBool>,
    _registration: aborter::Registration,
    grandchild: AbortSignal,
}

impl Crowd {
    fn new(signal: &AbortSignal) -> Self {
        let park = |_| {
            let (task, mut wait) = (Task::new(), signal.clone().aborted_owned());
            task.poll(&mut wait).is_pending().then_some((task, wait))
        };
        let called = Arc::new(AtomicBool::new(false));
        let flag = called.clone();
        Self {
            waits: (0..6).filter_map(park).collect(),
            called,
            _registration: signal.on_abort(move |_| flag.store(true, SeqCst)),
            grandchild: AbortSignal::any([signal.child().signal()]),
        }
    }
}

/// Whether a crowd on `signal` has all heard of the abort once `abort` has returned.
fn hears(signal: &AbortSignal, abort: impl FnOnce()) -> bool {
    let mut crowd = Crowd::new(signal);
    abort();
    crowd.waits.iter_mut().all(|(task, wait)| task.wakes() == 1 && task.poll(wait).is_ready())
        && crowd.called.load(SeqCst)
        && crowd.grandchild.error().is_some_and(|error| Some(error) == signal.error())
}

/// Whether the stream soon parks without waking itself. An executor that had interrupted the frozen
/// thread would otherwise poll it for ever.
fn comes_to_rest(states: &mut aborter::States) -> bool {
    (0..3).any(|_| {
        let task = Task::new();
        task.poll(&mut futures_lite::StreamExt::next(states)).is_pending() && task.wakes() == 0
    })
}

#[test]
fn a_frozen_thread_holds_up_nobody() {
    let (progress, heartbeats) = mpsc::channel();
    let witness = thread::spawn(move || freeze_and_work(|| progress.send(()).unwrap()));
    for freeze in 0.. {
        match heartbeats.recv_timeout(PATIENCE) {
            Ok(()) => {}
            Err(RecvTimeoutError::Timeout) => {
                panic!("blocked by the frozen thread, at freeze {freeze}")
            }
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    witness.join().unwrap();
}

fn freeze_and_work(heartbeat: impl Fn()) {
    let root = AbortController::new();
    let shared = Arc::new(Shared {
        branch: Mutex::new(root.signal().child()),
        aborter: Aborter::child_of(&root.signal()),
        reusable: ReusableAborter::child_of(&root.signal()),
        group: AbortGroup::child_of(&root.signal()),
        root,
        turns: AtomicUsize::new(0),
        stop: AtomicBool::new(false),
    });
    freezer::install();
    let victim = thread::spawn({
        let shared = shared.clone();
        move || {
            while !shared.stop.load(SeqCst) {
                TURNS[shared.turns.fetch_add(1, SeqCst) % TURNS.len()].1(&shared);
            }
        }
    });

    let (mut freezes, mut states) = (0, shared.aborter.states());
    while freezes < FREEZES {
        // Let it move on, or it would be frozen again at the same instruction.
        let turns = shared.turns.load(SeqCst);
        while shared.turns.load(SeqCst) == turns {
            assert!(!victim.is_finished(), "the other thread has panicked");
            thread::sleep(Duration::from_micros(20));
        }
        let work = || {
            if !comes_to_rest(&mut states) {
                return Some("a stream of states");
            }
            TURNS.iter().find(|(_, turn)| !turn(&shared)).map(|&(name, _)| name)
        };
        if let Some(failed) = freezer::while_frozen(&victim, work) {
            assert_eq!(failed, None, "at freeze {freezes}");
            freezes += 1;
            heartbeat();
        }
    }
    shared.stop.store(true, SeqCst);
    victim.join().unwrap();
}
