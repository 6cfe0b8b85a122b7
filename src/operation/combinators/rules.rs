//! The four rules by which the outputs of branches decide an outcome.

use alloc::vec::Vec;
use core::convert::Infallible;
use core::ops::ControlFlow::{self, Break, Continue};
use core::task::Poll;

/// How the branches' outputs, each a `T`, decide the outcome.
pub trait Rule<T> {
    type Kept;
    type Value;

    /// Whether one branch's output is the outcome, or is kept for `gather`.
    fn judge(output: T) -> ControlFlow<Self::Value, Self::Kept>;

    /// The outcome once every branch has ended without deciding it, from what was kept, in input
    /// order.
    fn gather(kept: Vec<Self::Kept>) -> Poll<Self::Value>;
}

/// Names [`AbortSignal::all`](crate::AbortSignal::all) in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct All;

impl<T, E> Rule<Result<T, E>> for All {
    type Kept = T;
    type Value = Result<Vec<T>, E>;

    fn judge(output: Result<T, E>) -> ControlFlow<Self::Value, T> {
        output.map_or_else(|error| Break(Err(error)), Continue)
    }

    fn gather(kept: Vec<T>) -> Poll<Self::Value> {
        Poll::Ready(Ok(kept))
    }
}

/// Names [`AbortSignal::all_settled`](crate::AbortSignal::all_settled) in the type of its
/// operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct AllSettled;

impl<T> Rule<T> for AllSettled {
    type Kept = T;
    type Value = Vec<T>;

    fn judge(output: T) -> ControlFlow<Vec<T>, T> {
        Continue(output)
    }

    fn gather(kept: Vec<T>) -> Poll<Vec<T>> {
        Poll::Ready(kept)
    }
}

/// Names [`AbortSignal::race`](crate::AbortSignal::race) in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct Race;

impl<T> Rule<T> for Race {
    type Kept = Infallible;
    type Value = T;

    fn judge(output: T) -> ControlFlow<T, Infallible> {
        Break(output)
    }

    fn gather(_: Vec<Infallible>) -> Poll<T> {
        Poll::Pending
    }
}

/// Names [`AbortSignal::race_ok`](crate::AbortSignal::race_ok) in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct RaceOk;

impl<T, E> Rule<Result<T, E>> for RaceOk {
    type Kept = E;
    type Value = Result<T, Vec<E>>;

    fn judge(output: Result<T, E>) -> ControlFlow<Self::Value, E> {
        output.map_or_else(Continue, |value| Break(Ok(value)))
    }

    fn gather(kept: Vec<E>) -> Poll<Self::Value> {
        Poll::Ready(Err(kept))
    }
}
