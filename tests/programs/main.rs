//! Seeded random programs, checked against a plain model. The targets in `fuzz/` run the same
//! interpreter on bytes from libFuzzer.
//!
//! `PROGRAMS=100000 cargo test --test programs` runs more of them.

#![cfg(feature = "std")]

mod interpreter;
mod model;
#[path = "../support/mod.rs"]
mod support;
#[cfg(feature = "combinators")]
mod work;

use interpreter::{SIGNAL_TREES, Steps, Summary, WHOLE_API, run};
use support::heap;

#[test]
fn signal_trees_follow_the_model() {
    run_seeded(SIGNAL_TREES);
}

#[test]
fn the_whole_api_follows_the_model() {
    run_seeded(WHOLE_API);
}

#[test]
#[cfg(feature = "combinators")]
fn combinators_and_stream_adapters_keep_their_rules() {
    let endings = std::collections::BTreeSet::from_iter(each_program(5000, work::run));
    assert_eq!(endings.len(), 8, "a way to end was never reached: {endings:?}");
}

#[test]
#[cfg(feature = "combinators")]
fn every_signal_aborts_exactly_when_its_remaining_said() {
    let deadlines = Vec::from_iter(each_program(3000, work::run_deadlines));
    assert!(deadlines.iter().sum::<usize>() > 3 * deadlines.len(), "too few deadlines were seen");
}

#[cfg(feature = "combinators")]
fn each_program<T>(count: usize, run: fn(&[u8]) -> T) -> impl Iterator<Item = T> {
    programs(count).map(move |(seed, bytes)| {
        std::panic::catch_unwind(|| run(&bytes)).unwrap_or_else(|_| panic!("seed {seed}"))
    })
}

/// Each program's seed and bytes.
fn programs(default: usize) -> impl Iterator<Item = (u64, Vec<u8>)> {
    let default = support::many(default) as u64;
    let count = std::env::var("PROGRAMS").map_or(default, |count| count.parse().unwrap());
    (0..count).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = vec![0; random.usize(..600)];
        random.fill(&mut bytes);
        (seed, bytes)
    })
}

fn run_seeded(steps: Steps) {
    let mut total = Summary::default();
    for (seed, bytes) in programs(500) {
        let Ok(summary) = run(steps, &bytes) else {
            panic!("seed {seed}, shrunk:\n{}", shrink(steps, bytes));
        };
        total.compared += summary.compared;
        total.nested += summary.nested;
        total.panics += summary.panics;
    }
    println!("{total:?}");
    assert!(total.compared > total.nested && total.nested > 0 && total.panics > 0, "{total:?}");
}

/// Cuts pieces out of a failing program while it still fails, and gives the last report.
fn shrink(steps: Steps, mut bytes: Vec<u8>) -> String {
    let mut report = run(steps, &bytes).expect_err("a program fails every time");
    loop {
        let length = bytes.len();
        for size in [128, 32, 8, 7, 6, 5, 4, 3, 2, 1] {
            for start in (0..length).rev() {
                let Some(tail) = bytes.get(start + size..) else { continue };
                let shorter = [&bytes[..start], tail].concat();
                if let Err(fault) = run(steps, &shorter) {
                    (bytes, report) = (shorter, fault);
                }
            }
        }
        if bytes.len() == length {
            return format!("{bytes:?}\n{report}");
        }
    }
}
