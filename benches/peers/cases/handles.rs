//! Checking, cloning and making a signal.

use std::{
    hint::black_box,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use super::children::churn;
use crate::{
    case::{Case, Who},
    contenders::{Flag, Signal, Tree},
    heap,
    timing::{abreast, on_two_threads, repeat},
};

pub fn cases() -> Vec<Case> {
    let bare_load = Who::Limit("bare load");
    vec![
        among_signals!("check a live signal", check).with(bare_load, load).floor(5.0),
        among_signals!("check, two threads on one signal", check_on_two_threads)
            .with(bare_load, || on_two_threads(load))
            .floor(20.0),
        among_trees!("check while another thread makes children", check_beside_churn)
            .with(bare_load, || on_two_threads(load))
            .floor(20.0),
        among_signals!("clone and drop a signal", clone_signal)
            .with(Who::Limit("bare Arc"), || clone(&Arc::new(0_u8)))
            .floor(2.5),
        among_signals!("make, abort and drop a controller", make_and_abort).floor(1.3).goal(3.0),
        // A flag has no children and no error to make room for.
        among_trees!("heap bytes of an idle signal", idle_bytes)
            .with(Who::Reference(Who::Flag.name()), idle_bytes::<Arc<Flag>>)
            .unit("bytes")
            .floor(1.0)
            .goal(1.75),
    ]
}

/// A check takes about a cycle, so they go eight at a time, or the loop would be what is measured.
fn checks<T>(subject: &T, is_set: impl Fn(&T) -> bool) -> f64 {
    const UNROLLED: u8 = 8;
    repeat(|| (0..UNROLLED).for_each(|_| assert!(!is_set(black_box(subject)))))
        / f64::from(UNROLLED)
}

fn load() -> f64 {
    checks(&Arc::new(AtomicBool::new(false)), |flag| flag.load(Ordering::Acquire))
}

fn check<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    checks(&signal, S::is_aborted)
}

fn check_on_two_threads<S: Signal>() -> Option<f64> {
    let (_controller, signal) = S::live();
    on_two_threads(|| checks(&signal, S::is_aborted))
}

fn check_beside_churn<S: Tree>() -> Option<f64> {
    let (_controller, signal) = S::live();
    abreast(|| checks(&signal, S::is_aborted), || churn(&signal)).map(|(check, _)| check)
}

fn clone(handle: &impl Clone) -> f64 {
    repeat(|| drop(black_box(handle.clone())))
}

fn clone_signal<S: Signal>() -> f64 {
    let (_controller, signal) = S::live();
    clone(&signal)
}

fn make_and_abort<S: Signal>() -> f64 {
    repeat(|| S::abort(black_box(&S::controller())))
}

fn idle_bytes<S: Signal>() -> f64 {
    heap::usage(|| black_box(S::live())).held as f64
}
