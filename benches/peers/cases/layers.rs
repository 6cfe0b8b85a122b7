//! The stream adapter, and how combinators and groups scale.

use std::{hint::black_box, pin::pin, task::Poll};

use aborter::{AbortController, AbortError, AbortGroup, AbortSignal, prelude::*};
use futures::stream::{self, Stream, StreamExt};
use futures_lite::future::{block_on, yield_now};
use swansong::Swansong;
use tokio_util::sync::CancellationToken;

use super::CROWD;
use crate::{
    case::{Case, Who},
    contenders::Signal,
    task::Task,
    timing::{once, repeat},
};

pub fn cases() -> Vec<Case> {
    // Per item, so 1× is linear, and the floor lets ten times the items cost fifteen times as much.
    let scaling = |name, sample: fn(usize) -> f64| {
        Case::new(name)
            .with(Who::Ours, move || sample(10 * CROWD))
            .with(Who::Reference("at 10,000"), move || sample(CROWD))
            .floor(0.67)
    };
    vec![
        Case::new("a ready item through an abortable stream")
            .with(Who::Ours, || {
                let (_controller, signal) = AbortSignal::live();
                items(source().abortable(&signal))
            })
            // For a ready item this is one load of a flag, which nothing can beat.
            .with(Who::Limit("futures Abortable"), || {
                let (stream, _handle) = stream::abortable(source());
                items(stream)
            })
            .with(Who::TokioUtil, || {
                items(source().take_until(CancellationToken::new().cancelled()))
            })
            .with(Who::Swansong, || items(Swansong::new().interrupt(source())))
            .floor(1.0),
        scaling("all, over 100,000 branches", branches),
        scaling("fill and abort a group of 100,000 members", members),
        scaling("fill and abort a group of 100,000 children", child_groups),
    ]
}

fn source() -> impl Stream<Item = u64> {
    stream::repeat_with(|| black_box(1))
}

fn items(stream: impl Stream) -> f64 {
    let (task, mut stream) = (Task::new(), pin!(stream));
    let mut context = task.context();
    // Written out, because where a loop of two or three cycles is placed would decide the result,
    // and the compiler unrolls a loop for some contenders and not for others.
    macro_rules! twice {
        ($step:expr) => {{
            $step;
            $step;
        }};
    }
    let eight_items = || {
        twice!(twice!(twice!({
            let item = black_box(stream.as_mut()).poll_next(&mut context);
            assert!(matches!(item, Poll::Ready(Some(_))));
        })));
    };
    repeat(eight_items) / 8.0
}

/// Every branch parks once before it finishes.
fn branches(count: usize) -> f64 {
    let (_controller, signal) = AbortSignal::live();
    let branch = |index, _signal| async move {
        yield_now().await;
        Ok::<usize, AbortError>(index)
    };
    once(count, || {
        let outputs = block_on(signal.all(0..count, branch));
        assert!(matches!(outputs, Ok(Ok(outputs)) if outputs.len() == count));
    })
}

fn members(count: usize) -> f64 {
    let members: Vec<_> = (0..count).map(|_| AbortController::new()).collect();
    fill_and_abort(&members, |group, member| group.add(member.clone()), AbortController::is_aborted)
}

fn child_groups(count: usize) -> f64 {
    let children: Vec<_> = (0..count).map(|_| AbortGroup::new()).collect();
    fill_and_abort(
        &children,
        |group, child| group.add_child(child).expect("no cycle"),
        AbortGroup::is_aborted,
    )
}

fn fill_and_abort<T, R>(
    parts: &[T],
    add: impl Fn(&AbortGroup, &T) -> R,
    is_aborted: impl Fn(&T) -> bool,
) -> f64 {
    let group = AbortGroup::new();
    let cost = once(parts.len(), || {
        let _registrations: Vec<R> = parts.iter().map(|part| add(&group, part)).collect();
        group.abort();
    });
    assert!(parts.iter().all(is_aborted));
    cost
}
