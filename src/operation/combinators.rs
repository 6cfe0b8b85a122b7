//! The four rules for running many branches at once.

use alloc::vec::Vec;
use core::convert::Infallible;
use core::ops::ControlFlow::{self, Break, Continue};
use core::task::Poll;

use super::branches::{Branches, Rule};
use super::{Operation, Scope};
use crate::signal::AbortSignal;

/// Each of these is an [`Operation`] that runs `work` on every item at once, and gives each branch
/// a signal of its own. Once the outcome is decided, unfinished branches are aborted with
/// [`Initiator::Sibling`](crate::Initiator::Sibling) and then dropped; finished ones are left
/// alone. One wake polls one branch.
impl AbortSignal {
    /// Every success in input order, or the first error at once.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let signal = aborter::AbortSignal::never();
    /// let numbers = signal.all(["1", "2"], |text, _signal| async { text.parse::<u8>() });
    /// assert_eq!(numbers.await, Ok(Ok(vec![1, 2])));
    /// # });
    /// ```
    #[doc(alias = "try_join_all")]
    #[track_caller]
    pub fn all<I, F, Fut, T, E>(&self, items: I, work: F) -> Operation<Branches<I, F, Fut, All>>
    where
        I: IntoIterator,
        F: FnMut(I::Item, AbortSignal) -> Fut,
        Fut: Future<Output = Result<T, E>>,
    {
        Operation::new(Scope::new(self), Branches::new(items, work))
    }

    /// Every output, in input order.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let signal = aborter::AbortSignal::never();
    /// let numbers = signal.all_settled(["1", "x"], |text, _| async { text.parse::<u8>().ok() });
    /// assert_eq!(numbers.await, Ok(vec![Some(1), None]));
    /// # });
    /// ```
    #[doc(alias("allSettled", "join_all"))]
    #[track_caller]
    pub fn all_settled<I, F, Fut>(
        &self,
        items: I,
        work: F,
    ) -> Operation<Branches<I, F, Fut, AllSettled>>
    where
        I: IntoIterator,
        F: FnMut(I::Item, AbortSignal) -> Fut,
        Fut: Future,
    {
        Operation::new(Scope::new(self), Branches::new(items, work))
    }

    /// The first output. With no items it is pending until it is aborted.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// use std::time::Duration;
    ///
    /// let quickest = aborter::AbortSignal::never().race([60_000, 1], |millis, signal| async move {
    ///     signal.sleep(Duration::from_millis(millis)).await.map(|()| millis)
    /// });
    /// assert_eq!(quickest.await, Ok(Ok(1)));
    /// # });
    /// ```
    #[doc(alias = "select_all")]
    #[track_caller]
    pub fn race<I, F, Fut>(&self, items: I, work: F) -> Operation<Branches<I, F, Fut, Race>>
    where
        I: IntoIterator,
        F: FnMut(I::Item, AbortSignal) -> Fut,
        Fut: Future,
    {
        Operation::new(Scope::new(self), Branches::new(items, work))
    }

    /// The first success, or every error in input order.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let signal = aborter::AbortSignal::never();
    /// let number = signal.race_ok(["x", "2"], |text, _signal| async { text.parse::<u8>() });
    /// assert_eq!(number.await, Ok(Ok(2)));
    /// # });
    /// ```
    #[doc(alias("any", "select_ok"))]
    #[track_caller]
    pub fn race_ok<I, F, Fut, T, E>(
        &self,
        items: I,
        work: F,
    ) -> Operation<Branches<I, F, Fut, RaceOk>>
    where
        I: IntoIterator,
        F: FnMut(I::Item, AbortSignal) -> Fut,
        Fut: Future<Output = Result<T, E>>,
    {
        Operation::new(Scope::new(self), Branches::new(items, work))
    }
}

/// Names [`AbortSignal::all`] in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct All;

impl<T, E> Rule<Result<T, E>> for All {
    type Kept = T;
    type Value = Result<Vec<T>, E>;

    fn judge(output: Result<T, E>) -> ControlFlow<Self::Value, T> {
        output.map_or_else(|error| Break(Err(error)), Continue)
    }

    fn gather(kept: impl Iterator<Item = T>) -> Poll<Self::Value> {
        Poll::Ready(Ok(kept.collect()))
    }
}

/// Names [`AbortSignal::all_settled`] in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct AllSettled;

impl<T> Rule<T> for AllSettled {
    type Kept = T;
    type Value = Vec<T>;

    fn judge(output: T) -> ControlFlow<Vec<T>, T> {
        Continue(output)
    }

    fn gather(kept: impl Iterator<Item = T>) -> Poll<Vec<T>> {
        Poll::Ready(kept.collect())
    }
}

/// Names [`AbortSignal::race`] in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct Race;

impl<T> Rule<T> for Race {
    type Kept = Infallible;
    type Value = T;

    fn judge(output: T) -> ControlFlow<T, Infallible> {
        Break(output)
    }

    fn gather(_: impl Iterator<Item = Infallible>) -> Poll<T> {
        Poll::Pending
    }
}

/// Names [`AbortSignal::race_ok`] in the type of its operation.
#[derive(Debug)]
#[non_exhaustive]
pub struct RaceOk;

impl<T, E> Rule<Result<T, E>> for RaceOk {
    type Kept = E;
    type Value = Result<T, Vec<E>>;

    fn judge(output: Result<T, E>) -> ControlFlow<Self::Value, E> {
        output.map_or_else(Continue, |value| Break(Ok(value)))
    }

    fn gather(kept: impl Iterator<Item = E>) -> Poll<Self::Value> {
        Poll::Ready(Err(kept.collect()))
    }
}
