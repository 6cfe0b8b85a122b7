//! A group's count and its shutdown, while work, links and groups come and go.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use aborter::{AbortController, AbortGroup, Busy};

use crate::race::{Baton, Count, races, subjects};
use crate::support::{Task, poll};

/// Polls `root.idle()` without pause while each of `workers` runs. Each starts with a guard and
/// gives one back, and must have work in the tree all the while. Then the group must fall idle.
fn never_idle(root: &AbortGroup, workers: &[&(dyn Fn(Busy, u64) -> Busy + Sync)]) {
    let guards = thread::scope(|scope| {
        let threads = Vec::from_iter(workers.iter().zip(0..).map(|(worker, seed)| {
            let first = root.busy();
            scope.spawn(move || worker(first, seed))
        }));
        while !threads.iter().all(|thread| thread.is_finished()) {
            assert!(poll(&mut root.idle()).is_pending(), "it was idle with work in flight");
        }
        Vec::from_iter(threads.into_iter().map(|thread| thread.join().unwrap()))
    });
    let (task, mut idle) = (Task::new(), root.idle());
    assert!(task.poll(&mut idle).is_pending());
    drop(guards);
    assert!(task.wakes() == 1 && task.poll(&mut idle).is_ready());
}

/// A root above layers of `width` groups. Each group is below every group of the layer above.
fn layers(depth: usize, width: usize) -> Vec<AbortGroup> {
    let mut all = vec![AbortGroup::new()];
    let mut above = all.clone();
    for _ in 0..depth {
        let layer = Vec::from_iter((0..width).map(|_| AbortGroup::new()));
        for parent in &above {
            layer.iter().for_each(|child| parent.add_child(child).unwrap().detach());
        }
        all.extend_from_slice(&layer);
        above = layer;
    }
    all
}

#[test]
fn work_that_moves_to_a_group_that_it_adds_is_never_missed() {
    let root = AbortGroup::new();
    let hand_on = |mut work: Busy, _| {
        let mut link = None;
        for _ in 0..races() {
            let next = AbortGroup::new();
            let next_work = next.busy();
            let next_link = root.add_child(&next).unwrap();
            work = next_work;
            link = Some(next_link);
        }
        link.unwrap().detach();
        work
    };
    never_idle(&root, &[&hand_on]);
}

#[test]
fn work_that_moves_through_a_deep_tree_or_diamonds_is_never_missed() {
    for all in [layers(20, 1), layers(4, 2)] {
        let wander = |mut work: Busy, seed| {
            let mut random = fastrand::Rng::with_seed(seed);
            for _ in 0..races() {
                work = all[random.usize(..all.len())].busy();
            }
            work
        };
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            // Other work and links come and go, and leave the wanderer's as the only sure count.
            scope.spawn(|| {
                let mut random = fastrand::Rng::with_seed(7);
                for _ in (0..races()).take_while(|_| !done.load(Relaxed)) {
                    let (between, upper) = (AbortGroup::new(), random.usize(..all.len() - 2));
                    let _above = all[upper].add_child(&between).unwrap();
                    between.add_child(&all[all.len() - 1]).unwrap().detach();
                    drop(all[random.usize(..all.len())].busy());
                }
            });
            let root = &all[0];
            let last = thread::scope(|scope| {
                let first = root.busy();
                let wanderer = scope.spawn(|| wander(first, 1));
                while !wanderer.is_finished() {
                    assert!(poll(&mut root.idle()).is_pending());
                }
                wanderer.join().unwrap()
            });
            done.store(true, Relaxed);
            drop(last);
        });
        assert!(all.iter().all(|group| poll(&mut group.idle()).is_ready()));
        never_idle(&all[0], &[&wander, &wander]);
    }
}

#[test]
fn the_last_work_or_link_to_go_wakes_the_waiter() {
    let make = || {
        let (all, aside) = (layers(2, 2), AbortGroup::new());
        let link = Baton::new((all[1].add_child(&aside).unwrap(), aside.busy()));
        (Baton::new(all[4].busy()), link, Baton::empty(), Baton::empty(), all)
    };
    subjects(make).race(
        &[
            &|(work, ..)| drop(work.take()),
            &|(_, link, _, kept, _)| kept.put(link.take().1),
            &|(.., all)| drop(all[3].busy()),
            &|(_, _, waiter, _, all)| {
                let (task, mut idle) = (Task::new(), all[0].idle());
                waiter.put((task.poll(&mut idle).is_ready(), task, idle));
            },
        ],
        |(_, _, waiter, _kept, _all)| {
            let (was_ready, task, mut idle) = waiter.take();
            assert!(was_ready || task.wakes() > 0, "the wake-up was lost");
            assert!(task.poll(&mut idle).is_ready());
        },
    );
}

#[test]
fn no_live_round_survives_a_shutdown() {
    let make = || {
        let (late, heard) = (layers(1, 1), Count::default());
        late[1].after_abort(heard.callback()).detach();
        (layers(2, 1), late, AbortController::new(), Baton::empty(), heard)
    };
    subjects(make).race(
        &[
            &|(all, ..)| assert!(all[0].shut_down()),
            &|(all, late, _, signals, _)| {
                all[2].abort();
                signals.put([all[2].signal(), all[0].signal(), late[1].signal()]);
            },
            &|(all, late, member, ..)| {
                all[1].add(member.clone()).detach();
                all[1].add_child(&late[0]).unwrap().detach();
            },
        ],
        |(all, late, member, signals, heard)| {
            assert!(member.is_aborted() && signals.take().iter().all(|it| it.is_aborted()));
            assert!(all.iter().chain(&late).all(|group| group.signal().is_aborted()));
            assert_eq!(heard.get(), 1);
        },
    );
}

#[test]
fn a_link_whose_removal_gives_true_has_spared_its_child_or_is_done_with_it() {
    let make = || {
        let (parent, child) = (AbortGroup::new(), AbortGroup::new());
        (Baton::new(parent.add_child(&child).unwrap()), Baton::empty(), parent, child)
    };
    subjects(make).race(
        &[&|(_, _, parent, _)| parent.abort(), &|(link, signal, _, child)| {
            signal.put(link.take().unregister().then(|| child.signal()));
        }],
        |(_, signal, ..)| assert!(signal.take().is_none_or(|signal| !signal.is_aborted())),
    );
}
