//! The work of a combinator that starts all its branches at once.

use core::fmt;
use core::pin::Pin;
use core::task::Context;

use super::rules::Rule;
use super::set::{BranchSet, Unstarted};
use crate::error::AbortError;
use crate::operation::{Progress, Scope, Stage, Work};
use crate::signal::AbortSignal;

/// The work of a combinator such as [`AbortSignal::all`]. The rule `R` says which combinator.
pub struct Branches<I, F, Fut: Future, R: Rule<Fut::Output>> {
    pub(super) unstarted: Unstarted<I, F>,
    pub(super) set: BranchSet<Fut, R>,
}

/// Only the futures are pinned, and those are on the heap.
impl<I, F, Fut: Future, R: Rule<Fut::Output>> Unpin for Branches<I, F, Fut, R> {}

impl<I, F, Fut: Future, R: Rule<Fut::Output>> Branches<I, F, Fut, R> {
    #[track_caller]
    pub(super) fn new(items: I, work: F) -> Self {
        Self { unstarted: Some((items, work)), set: BranchSet::new() }
    }
}

#[diagnostic::do_not_recommend]
impl<I, F, Fut, R> Work for Branches<I, F, Fut, R>
where
    I: IntoIterator,
    F: FnMut(I::Item, AbortSignal) -> Fut,
    Fut: Future,
    R: Rule<Fut::Output>,
{
    type Value = R::Value;
    type Output = Result<R::Value, AbortError>;
    const HAS_BRANCHES: bool = true;

    fn poll(
        self: Pin<&mut Self>,
        scope: &Scope,
        stage: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<R::Value> {
        let this = self.get_mut();
        // With no limit, the first poll uses the iterator up. The iterator is never stored, so the
        // operation can be `Send` even if the iterator isn't.
        let mut unstarted = this.unstarted.take().map(|(items, work)| (items.into_iter(), work));
        this.set.poll(&mut unstarted, scope, stage, cx)
    }

    fn stop(self: Pin<&mut Self>, scope: &Scope) -> Option<R::Value> {
        let this = self.get_mut();
        let _unstarted = this.unstarted.take();
        this.set.stop(scope)
    }

    fn conclude(self: Pin<&mut Self>, outcome: Self::Output) -> Self::Output {
        outcome
    }
}

impl<I, F, Fut: Future, R: Rule<Fut::Output>> fmt::Debug for Branches<I, F, Fut, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.set.describe("Branches", f)
    }
}
