//! Work that is many futures, each with a signal of its own.

use alloc::vec::Vec;
use core::ops::ControlFlow;
use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use core::{fmt, mem};

use futures_core::Stream;
use futures_util::stream::FuturesUnordered;
use pin_project_lite::pin_project;

use super::{Scope, Work};
use crate::error::{AbortError, Initiator};
use crate::raw::unwind;
use crate::signal::{AbortController, AbortSignal};

/// How the branches' outputs, each a `T`, decide the outcome.
pub trait Rule<T> {
    type Kept;
    type Value;

    /// Whether one branch's output is the outcome, or is kept for `gather`.
    fn judge(output: T) -> ControlFlow<Self::Value, Self::Kept>;

    /// The outcome once every branch has ended without deciding it, from what was kept, in input
    /// order.
    fn gather(kept: impl Iterator<Item = Self::Kept>) -> Poll<Self::Value>;
}

/// The work of a combinator such as [`AbortSignal::all`]. `R` names which.
pub struct Branches<I, F, Fut: Future, R: Rule<Fut::Output>> {
    start: Option<(I, F)>,
    branches: Vec<Branch<R::Kept>>,
    running: FuturesUnordered<Numbered<Fut>>,
    location: &'static Location<'static>,
}

enum Branch<K> {
    Running(AbortController),
    Ended(Option<K>),
}

/// Only the futures are pinned, and `FuturesUnordered` keeps those on the heap.
impl<I, F, Fut: Future, R: Rule<Fut::Output>> Unpin for Branches<I, F, Fut, R> {}

impl<I, F, Fut: Future, R: Rule<Fut::Output>> Branches<I, F, Fut, R> {
    #[track_caller]
    pub(super) fn new(items: I, work: F) -> Self {
        let (branches, running) = (Vec::new(), FuturesUnordered::new());
        Self { start: Some((items, work)), branches, running, location: Location::caller() }
    }

    fn abort_running(&mut self, error: &AbortError) {
        unwind::each(mem::take(&mut self.branches), |branch| {
            if let Branch::Running(controller) = branch {
                controller.abort_with(error.clone());
            }
        });
    }
}

impl<I, F, Fut, R> Work for Branches<I, F, Fut, R>
where
    I: IntoIterator,
    F: FnMut(I::Item, AbortSignal) -> Fut,
    Fut: Future,
    R: Rule<Fut::Output>,
{
    type Value = R::Value;
    type Output = Result<R::Value, AbortError>;

    fn poll(self: Pin<&mut Self>, scope: &Scope, cx: &mut Context<'_>) -> Poll<R::Value> {
        let this = self.get_mut();
        if let Some((items, mut work)) = this.start.take() {
            let parent = scope.signal();
            for (index, item) in items.into_iter().enumerate() {
                let controller = parent.child();
                this.running.push(Numbered { index, future: work(item, controller.signal()) });
                this.branches.push(Branch::Running(controller));
            }
        }
        while let Some((index, output)) = ready!(Pin::new(&mut this.running).poll_next(cx)) {
            match R::judge(output) {
                ControlFlow::Continue(kept) => this.branches[index] = Branch::Ended(Some(kept)),
                ControlFlow::Break(value) => {
                    this.branches[index] = Branch::Ended(None);
                    let sibling = || AbortError::at(this.location, Initiator::Sibling);
                    this.abort_running(&scope.error().unwrap_or_else(sibling));
                    return Poll::Ready(value);
                }
            }
        }
        R::gather(mem::take(&mut this.branches).into_iter().filter_map(|branch| match branch {
            Branch::Ended(kept) => kept,
            Branch::Running(_) => None,
        }))
    }

    fn stop(self: Pin<&mut Self>, scope: &Scope) {
        let this = self.get_mut();
        // An abort on another thread may have marked the operation but not yet every branch.
        if let Some(error) = scope.error() {
            this.abort_running(&error);
        }
        this.start = None;
        this.running.clear();
    }

    fn conclude(self: Pin<&mut Self>, outcome: Self::Output) -> Self::Output {
        outcome
    }
}

impl<I, F, Fut: Future, R: Rule<Fut::Output>> fmt::Debug for Branches<I, F, Fut, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Branches").field("running", &self.running.len()).finish_non_exhaustive()
    }
}

pin_project! {
    struct Numbered<Fut> {
        index: usize,
        #[pin]
        future: Fut,
    }
}

impl<Fut: Future> Future for Numbered<Fut> {
    type Output = (usize, Fut::Output);

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        this.future.poll(cx).map(|output| (*this.index, output))
    }
}
