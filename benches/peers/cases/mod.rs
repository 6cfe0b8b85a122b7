//! The cases, each with its floor and goal.

/// A case whose sampler is generic over [`Tree`](crate::contenders::Tree).
macro_rules! among_trees {
    ($name:expr, $sample:ident) => {
        $crate::case::Case::new($name)
            .with($crate::case::Who::Ours, $sample::<aborter::AbortSignal>)
            .with($crate::case::Who::TokioUtil, $sample::<tokio_util::sync::CancellationToken>)
            .with($crate::case::Who::Swansong, $sample::<swansong::Swansong>)
    };
}

/// A case whose sampler is generic over [`Signal`](crate::contenders::Signal).
macro_rules! among_signals {
    ($name:expr, $sample:ident) => {
        among_trees!($name, $sample)
            .with($crate::case::Who::Flag, $sample::<std::sync::Arc<$crate::contenders::Flag>>)
    };
}

mod children;
mod deadlines;
mod groups;
mod handles;
mod layers;
mod links;
mod operations;
mod timeouts;
mod tower;
mod waits;

use std::time::Duration;

use crate::case::{Case, Who};

/// A timeout that no case lasts long enough to see.
const NEVER: Duration = Duration::from_secs(3600);

/// How many waits or children make a crowd.
const CROWD: usize = 10_000;

/// A cost per item, so 1× is linear. The floor lets ten times the items cost fifteen times as much.
fn scaling(name: &'static str, sample: fn(usize) -> f64) -> Case {
    let sample = move |count| {
        // glibc merges small freed blocks at the next large request. Make one now, so that a small
        // sample doesn't pay for the large one before it.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(1 << 16)));
        sample(count)
    };
    Case::new(name)
        .with(Who::Ours, move || sample(10 * CROWD))
        .with(Who::Reference("at 10,000"), move || sample(CROWD))
        .floor(0.67)
}

/// Each layer of the crate, with its cases.
pub fn all() -> Vec<(&'static str, Vec<Case>)> {
    let join = |parts: &[fn() -> Vec<Case>]| parts.iter().flat_map(|cases| cases()).collect();
    vec![
        ("Signals and waits", join(&[handles::cases, waits::cases])),
        ("Children and callbacks", join(&[children::cases, links::cases])),
        ("Operations, streams and combinators", join(&[operations::cases, layers::cases])),
        ("Timeouts and deadlines", join(&[timeouts::cases, deadlines::cases])),
        ("Groups and servers", join(&[groups::cases, tower::cases])),
    ]
}
