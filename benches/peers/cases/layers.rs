//! The stream adapter, and the combinators.

use std::{hint::black_box, pin::pin, task::Poll};

use aborter::{AbortError, AbortSignal, prelude::*};
use futures::stream::{self, FuturesUnordered, Stream, StreamExt, TryStreamExt};
use futures_lite::future::{block_on, yield_now};
use swansong::Swansong;
use tokio_util::sync::CancellationToken;

use super::scaling;
use crate::{
    case::{Case, Who},
    contenders::Signal,
    task::Task,
    timing::{once, repeat},
};

pub fn cases() -> Vec<Case> {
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
        Case::new("all, over 8 ready branches")
            .with(Who::Ours, all_of_eight)
            .with(Who::TokioUtil, eight_unordered)
            .floor(1.1)
            .goal(2.0),
        scaling("all, over 100,000 branches", branches),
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

/// A branch that is ready at once, and keeps its signal until then.
async fn ready_branch(index: usize, signal: impl Signal) -> Result<usize, AbortError> {
    drop(signal);
    Ok(black_box(index))
}

fn all_of_eight() -> f64 {
    let ((_controller, signal), task) = (AbortSignal::live(), Task::new());
    repeat(|| task.finish(pin!(signal.all(0..8, ready_branch))))
}

/// The peer's outputs come in any order, and it can't stop the others at an error.
fn eight_unordered() -> f64 {
    let (token, task) = (CancellationToken::new(), Task::new());
    repeat(|| {
        let branches = (0..8).map(|index| ready_branch(index, token.child_token()));
        task.finish(pin!(FuturesUnordered::from_iter(branches).try_collect::<Vec<_>>()));
    })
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
