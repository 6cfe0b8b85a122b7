//! The work of a combinator that starts its branches as others end.

use core::fmt;
use core::pin::Pin;
use core::task::Context;

use super::branches::Branches;
use super::rules::Rule;
use crate::error::AbortError;
use crate::operation::{Progress, Scope, Stage, Work};
use crate::signal::AbortSignal;

/// The work of a combinator after [`limit`](crate::Operation::limit). Unlike [`Branches`], it keeps
/// its iterator `I` between polls.
pub struct Limited<I, F, Fut: Future, R: Rule<Fut::Output>>(pub(super) Branches<I, F, Fut, R>);

#[diagnostic::do_not_recommend]
impl<I, F, Fut, R> Work for Limited<I, F, Fut, R>
where
    I: Iterator,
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
        let Branches { unstarted, set } = &mut self.get_mut().0;
        set.poll(unstarted, scope, stage, cx)
    }

    fn stop(mut self: Pin<&mut Self>, scope: &Scope) -> Option<R::Value> {
        Pin::new(&mut self.0).stop(scope)
    }

    fn conclude(self: Pin<&mut Self>, outcome: Self::Output) -> Self::Output {
        outcome
    }
}

impl<I, F, Fut: Future, R: Rule<Fut::Output>> fmt::Debug for Limited<I, F, Fut, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.set.describe("Limited", f)
    }
}
