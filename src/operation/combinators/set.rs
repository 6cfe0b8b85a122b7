//! Starts branches, polls them, and decides the outcome.

use core::ops::ControlFlow::{Break, Continue};
use core::panic::Location;
use core::task::{Context, Poll};
use core::time::Duration;
use core::{fmt, mem};

use super::in_order::InOrder;
use super::rules::Rule;
use super::running::{Branch, Running};
use crate::error::{AbortError, Initiator};
use crate::operation::Scope;
use crate::raw::Controller;
use crate::signal::AbortSignal;

/// How many branches may be found pending before other tasks get a turn. Once tokio's budget is
/// spent, every branch is pending until the task has yielded, so polling on would be in vain.
const MOST_PENDING_POLLS: usize = 64;

/// How many branches may end, while more items are left, before other tasks get a turn. The items
/// may be endless, and a timeout fires only between polls.
const MOST_REFILLS: usize = 1024;

/// The items that have no branch yet, and the closure that makes a branch. `None` once the items
/// are used up.
pub(super) type Unstarted<I, F> = Option<(I, F)>;

pub(super) struct BranchSet<Fut: Future, R: Rule<Fut::Output>> {
    running: Running<Fut>,
    started: usize,
    progress: Progress<R::Kept, R::Value>,
    /// The most branches that may run at once.
    pub(super) limit: usize,
    /// How long the other branches may go on after one branch has decided the outcome.
    pub(super) drain: Duration,
    location: &'static Location<'static>,
}

enum Progress<K, V> {
    /// No branch has decided the outcome. These are the outputs so far.
    Gathering(InOrder<K>),
    /// An abort has kept some item from running, so the outputs will never be whole.
    Incomplete,
    Decided(V),
}

impl<Fut: Future, R: Rule<Fut::Output>> BranchSet<Fut, R> {
    #[track_caller]
    pub(super) fn new() -> Self {
        Self {
            running: Running::new(),
            started: 0,
            progress: Progress::Gathering(InOrder::new()),
            limit: usize::MAX,
            drain: Duration::ZERO,
            location: Location::caller(),
        }
    }

    /// Gives the outcome, or `None` if an abort has left no way to reach one.
    pub(super) fn poll<I: Iterator, F: FnMut(I::Item, AbortSignal) -> Fut>(
        &mut self,
        unstarted: &mut Unstarted<I, F>,
        scope: &Scope,
        in_grace: bool,
        cx: &mut Context<'_>,
    ) -> Poll<Option<R::Value>> {
        let (mut pending_polls, mut refills) = (0, 0);
        // Woken branches get in line once, and again only after a branch has ended. So a branch
        // that wakes itself in order to yield does make the task yield.
        let mut may_line_up = true;
        loop {
            if !self.running.has_next() {
                if mem::take(&mut may_line_up) {
                    self.running.line_up_woken();
                }
                self.start_more(unstarted, scope);
            }
            if let Some(error) = scope.error() {
                self.give_up_unstarted(unstarted, &error);
                if !in_grace && self.running.len() > 0 {
                    // The operation is about to see the abort, and polls again if it has a grace.
                    return Poll::Pending;
                }
            }
            if !self.running.has_next() {
                return self.finish_or_park(cx);
            }
            if pending_polls == MOST_PENDING_POLLS || refills == MOST_REFILLS {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            let Poll::Ready((index, output)) = self.running.poll_next() else {
                pending_polls += 1;
                continue;
            };
            may_line_up = true;
            refills += usize::from(unstarted.is_some());
            if self.judge(index, output, scope) {
                *unstarted = None;
                if self.drain.is_zero() {
                    return Poll::Ready(self.take_decided());
                }
            }
        }
    }

    /// Makes branches until the limit is reached, the items are used up, or the signal aborts.
    fn start_more<I: Iterator, F: FnMut(I::Item, AbortSignal) -> Fut>(
        &mut self,
        unstarted: &mut Unstarted<I, F>,
        scope: &Scope,
    ) {
        let Some((items, work)) = unstarted else { return };
        let (parent, room) = (scope.signal(), self.limit.saturating_sub(self.running.len()));
        self.running.reserve(items.size_hint().0.min(room));
        for _ in 0..room {
            if parent.is_aborted() {
                return;
            }
            let Some(item) = items.next() else {
                *unstarted = None;
                return;
            };
            // The iterator is user code too, and may have been the one to abort.
            if parent.is_aborted() {
                self.progress = Progress::Incomplete;
                return;
            }
            let controller = Controller::child_of(&parent.raw);
            let future = work(item, AbortSignal { raw: controller.signal() });
            self.running.push(future, Branch { index: self.started, controller });
            self.started += 1;
        }
    }

    /// Handles an abort, after which no item is taken and no branch gets its first poll.
    #[cold]
    fn give_up_unstarted<I: Iterator, F>(
        &mut self,
        unstarted: &mut Unstarted<I, F>,
        error: &AbortError,
    ) {
        let may_have_items = unstarted.take().is_some_and(|it| it.0.size_hint().1 != Some(0));
        let lost_any = self.running.drop_unpolled(error) || may_have_items;
        if lost_any && matches!(self.progress, Progress::Gathering(_)) {
            self.progress = Progress::Incomplete;
        }
    }

    /// Takes the output of one branch. Tells whether that has just decided the outcome.
    fn judge(&mut self, index: usize, output: Fut::Output, scope: &Scope) -> bool {
        match (&mut self.progress, R::judge(output)) {
            (Progress::Gathering(kept), Continue(output)) => {
                kept.insert(index, output, self.running.len());
                false
            }
            (Progress::Incomplete, Continue(_)) | (Progress::Decided(_), _) => false,
            (_, Break(value)) => {
                let sibling = || AbortError::at(self.location, Initiator::Sibling);
                let _outputs = mem::replace(&mut self.progress, Progress::Decided(value));
                self.running.abort_all(&scope.error().unwrap_or_else(sibling));
                true
            }
        }
    }

    fn finish_or_park(&mut self, cx: &mut Context<'_>) -> Poll<Option<R::Value>> {
        if self.running.len() > 0 {
            self.running.park(cx.waker());
            return Poll::Pending;
        }
        match &mut self.progress {
            Progress::Gathering(kept) => R::gather(kept.take()).map(Some),
            Progress::Incomplete | Progress::Decided(_) => Poll::Ready(self.take_decided()),
        }
    }

    /// The length of the drain, once it has begun.
    pub(super) fn draining(&self) -> Option<Duration> {
        matches!(self.progress, Progress::Decided(_)).then_some(self.drain)
    }

    /// The outcome, if a branch has decided it. Either way, no other outcome can follow.
    pub(super) fn take_decided(&mut self) -> Option<R::Value> {
        match mem::replace(&mut self.progress, Progress::Incomplete) {
            Progress::Decided(value) => Some(value),
            Progress::Gathering(_) | Progress::Incomplete => None,
        }
    }

    /// Drops the branches that are left.
    pub(super) fn stop(&mut self, scope: &Scope) {
        // An abort on another thread may have marked the operation but not yet every branch.
        if let Some(error) = scope.error() {
            self.running.abort_all(&error);
        }
        self.running = Running::new();
    }

    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name).field("running", &self.running.len()).finish_non_exhaustive()
    }
}
