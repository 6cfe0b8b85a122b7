//! The calls that make a combinator, and those that only a combinator has.

use core::time::Duration;

use super::branches::Branches;
use super::limited::Limited;
use super::rules::{All, AllSettled, Race, RaceOk, Rule};
use crate::operation::schedule::Schedule;
use crate::operation::{Operation, Scope, Timed, Work};
use crate::signal::AbortSignal;

/// Each of these is an [`Operation`] that runs `work` on every item at once, and gives each branch
/// a signal of its own. Once the outcome is decided, unfinished branches are aborted with
/// [`Initiator::Sibling`](crate::Initiator::Sibling) and then dropped; finished ones are left
/// alone. [`limit`](Operation::limit) bounds how many run at once, and [`drain`](Operation::drain)
/// lets the unfinished ones clean up.
///
/// The first poll calls `work` for every item, and the branches are then polled in input order.
/// After that, one wake polls one branch.
///
/// # Clean-up
///
/// **A branch that has been started is polled until it ends, or until the first grace or drain runs
/// out.** An abort or a timeout with no [grace](Operation::grace) ends it at once.
///
/// - A branch has been started once it has been polled. Under a drain, it has been started once
///   `work` has been called for it, since that may have spawned a task.
/// - Once this signal has aborted, `work` is called no more. Without a drain, no branch then gets
///   its first poll either.
/// - If a branch decides the outcome during the grace, the others keep what is left of that grace,
///   or the drain if there is one and it is shorter.
/// - Under a drain, a panic in a branch, in `work` or in the iterator stops the other branches as a
///   failure would. It resumes once they have ended, in place of any outcome, and the first panic
///   wins. With no drain, without std, or under `panic = "abort"`, a panic is not caught, and so no
///   branch gets to clean up.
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
    /// Under a [`limit`](Operation::limit), a timeout or an abort that leaves items unstarted gives
    /// an error, and the finished outputs are lost. To keep them, send each out from its branch.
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

/// These are for [`all`](AbortSignal::all) and its kin. Call them before the first poll, in any
/// order among an operation's other methods.
impl<W: Combinator, S: Schedule> Operation<W, S> {
    /// Runs at most `count` branches at once, and starts another as each one ends.
    ///
    /// An item is taken from the iterator only as its branch starts, and none is taken once the
    /// outcome is decided or the signal has aborted. So the iterator may be endless.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let probe = |port: u16, _signal| async move { if port == 8003 { Ok(port) } else { Err(()) } };
    /// let open = aborter::AbortSignal::never().race_ok(8000.., probe).limit(2);
    /// assert_eq!(open.await, Ok(Ok(8003)));
    /// # });
    /// ```
    ///
    /// # Panics
    ///
    /// If `count` is zero.
    #[doc(alias("buffered", "buffer_unordered", "SetLimit"))]
    #[track_caller]
    pub fn limit(self, count: usize) -> Operation<W::Limited, S> {
        assert!(count > 0, "a combinator's limit must be at least one");
        self.map_work(|work| work.with_limit(count))
    }

    /// Once a branch has decided the outcome, keeps polling the others for up to `duration`, so
    /// that they can clean up or be joined. Their signals are aborted first, and their outputs are
    /// dropped. [`grace`](Self::grace) is its counterpart for an abort of the whole operation.
    ///
    /// The outcome stands whatever happens next, but for a [panic](AbortSignal#clean-up). A timeout
    /// or an abort only cuts the drain short, after the grace if there is one. `Duration::MAX`
    /// waits for every branch.
    ///
    /// This runs two tasks at a time, and joins all that it has spawned after the first failure:
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use aborter::AbortSignal;
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    /// use std::time::Duration;
    ///
    /// static ROLLED_BACK: AtomicBool = AtomicBool::new(false);
    ///
    /// async fn upload(file: &str, signal: AbortSignal) -> Result<(), String> {
    ///     if file == "broken" {
    ///         return Err(format!("{file} can't be read"));
    ///     }
    ///     let error = signal.aborted().await;
    ///     tokio::time::sleep(Duration::from_millis(5)).await;
    ///     ROLLED_BACK.store(true, Relaxed);
    ///     Err(error.to_string())
    /// }
    ///
    /// let uploads = AbortSignal::never().all(["large", "broken", "unstarted"], |file, signal| {
    ///     let task = tokio::spawn(upload(file, signal));
    ///     async { task.await.expect("an upload panicked") }
    /// });
    /// let outcome = uploads.limit(2).drain(Duration::from_secs(60)).await;
    /// assert_eq!(outcome, Ok(Err("broken can't be read".into())));
    /// assert!(ROLLED_BACK.load(Relaxed));
    /// # }
    /// ```
    #[doc(alias = "errgroup")]
    pub fn drain(self, duration: Duration) -> Operation<W, Timed<S::Timer>> {
        self.map_work(|work| work.with_drain(duration)).plan(|_| {})
    }
}

/// The work of a combinator, with a limit or without. Users can't name this trait.
#[diagnostic::on_unimplemented(
    message = "`limit` and `drain` are for `all`, `all_settled`, `race` and `race_ok`",
    note = "to let one piece of work clean up after an abort, use `grace`"
)]
pub trait Combinator: Work {
    type Limited;

    fn with_limit(self, count: usize) -> Self::Limited;

    fn with_drain(self, duration: Duration) -> Self;
}

impl<I: IntoIterator, F, Fut: Future, R: Rule<Fut::Output>> Combinator for Branches<I, F, Fut, R>
where
    Self: Work,
{
    type Limited = Limited<I::IntoIter, F, Fut, R>;

    fn with_limit(self, count: usize) -> Self::Limited {
        let Self { unstarted, mut set } = self;
        set.limit = count;
        Limited(Branches {
            unstarted: unstarted.map(|(items, work)| (items.into_iter(), work)),
            set,
        })
    }

    fn with_drain(mut self, duration: Duration) -> Self {
        self.set.drain = Some(duration);
        self
    }
}

impl<I, F, Fut: Future, R: Rule<Fut::Output>> Combinator for Limited<I, F, Fut, R>
where
    Self: Work,
{
    type Limited = Self;

    fn with_limit(mut self, count: usize) -> Self {
        self.0.set.limit = count;
        self
    }

    fn with_drain(mut self, duration: Duration) -> Self {
        self.0.set.drain = Some(duration);
        self
    }
}
