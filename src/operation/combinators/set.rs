//! Starts branches, polls them, and decides the outcome.

use core::ops::ControlFlow::{self, Break, Continue};
use core::panic::Location;
use core::task::{Context, Poll};
use core::time::Duration;
use core::{fmt, mem};

use super::in_order::InOrder;
use super::rules::Rule;
use super::running::{Branch, Running};
use crate::error::{AbortError, Initiator};
use crate::operation::{Progress, Scope, Stage};
use crate::raw::Controller;
use crate::raw::unwind::{self, Caught};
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
    verdict: Verdict<R::Kept, R::Value>,
    /// The most branches that may run at once.
    pub(super) limit: usize,
    /// How long the other branches may go on after one branch has decided the outcome.
    pub(super) drain: Option<Duration>,
    location: &'static Location<'static>,
}

/// What the branches have made of the outcome so far.
enum Verdict<K, V> {
    /// No branch has decided the outcome. These are the outputs so far.
    Gathering(InOrder<K>),
    /// An abort has kept some item from running, so the outputs will never be whole.
    Incomplete,
    Decided(V),
    /// User code has panicked under a drain. The panic resumes when that is over.
    Panicked(Caught),
}

/// What one poll of the operation has done so far.
#[derive(Default)]
struct Pace {
    pending_polls: usize,
    refills: usize,
    /// Woken branches get in line once, and again only after a branch has ended. So a branch that
    /// wakes itself in order to yield does make the task yield.
    has_lined_up: bool,
}

/// Why a poll of the operation stops polling branches.
enum Halt {
    /// No branch is in line.
    Idle,
    /// Other tasks are due a turn.
    Yield,
    /// An abort has come, or the outcome is decided, and no grace or drain lets the branches go on.
    /// The operation then ends, or enters its grace and polls again.
    Stopped,
}

impl<Fut: Future, R: Rule<Fut::Output>> BranchSet<Fut, R> {
    #[track_caller]
    pub(super) fn new() -> Self {
        Self {
            running: Running::new(),
            started: 0,
            verdict: Verdict::Gathering(InOrder::new()),
            limit: usize::MAX,
            drain: None,
            location: Location::caller(),
        }
    }

    pub(super) fn poll<I: Iterator, F: FnMut(I::Item, AbortSignal) -> Fut>(
        &mut self,
        unstarted: &mut Unstarted<I, F>,
        scope: &Scope,
        stage: Stage,
        cx: &mut Context<'_>,
    ) -> Progress<R::Value> {
        let mut pace = Pace::default();
        let halt = loop {
            match unwind::catch(|| self.step(unstarted, &mut pace, scope, stage)) {
                Ok(Continue(())) => {}
                Ok(Break(halt)) => break halt,
                Err(panic) if self.drain.is_some() => self.drain_after(panic, unstarted, scope),
                Err(panic) => panic.resume(),
            }
        };
        match (halt, &mut self.verdict) {
            (_, Verdict::Gathering(kept)) if self.running.len() == 0 && unstarted.is_none() => {
                if let Poll::Ready(value) = R::gather(kept.take()) {
                    return Progress::Ended(Some(value));
                }
            }
            (Halt::Yield, _) => cx.waker().wake_by_ref(),
            _ if self.running.len() == 0 => return Progress::Ended(None),
            (Halt::Idle, _) => self.running.park(cx.waker()),
            (Halt::Stopped, _) => {}
        }
        if self.is_decided() { Progress::Decided { drain: self.drain } } else { Progress::Pending }
    }

    /// Polls the next branch in line, and first fills the line if it is empty.
    fn step<I: Iterator, F: FnMut(I::Item, AbortSignal) -> Fut>(
        &mut self,
        unstarted: &mut Unstarted<I, F>,
        pace: &mut Pace,
        scope: &Scope,
        stage: Stage,
    ) -> ControlFlow<Halt> {
        if !self.running.has_next() {
            if !mem::replace(&mut pace.has_lined_up, true) {
                self.running.line_up_woken();
            }
            self.start_more(unstarted, scope);
        }
        if let Some(error) = scope.error() {
            self.give_up_unstarted(unstarted, &error);
            if stage != Stage::Grace {
                return Break(Halt::Stopped);
            }
        }
        let may_clean_up = self.drain.map_or(stage == Stage::Grace, |drain| !drain.is_zero());
        if self.is_decided() && !may_clean_up {
            return Break(Halt::Stopped);
        }
        if !self.running.has_next() {
            return Break(Halt::Idle);
        }
        if pace.pending_polls == MOST_PENDING_POLLS || pace.refills == MOST_REFILLS {
            return Break(Halt::Yield);
        }
        if let Poll::Ready((index, output)) = self.running.poll_next() {
            pace.has_lined_up = false;
            pace.refills += usize::from(unstarted.is_some());
            if self.judge(index, output, scope) {
                *unstarted = None;
            }
        } else {
            pace.pending_polls += 1;
        }
        Continue(())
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
                self.verdict = Verdict::Incomplete;
                return;
            }
            let controller = Controller::child_of(&parent.raw);
            let future = work(item, AbortSignal { raw: controller.signal() });
            self.running.push(future, Branch { index: self.started, controller });
            self.started += 1;
        }
    }

    /// Handles an abort, after which no item is taken. A branch gets its first poll after that only
    /// under a drain, which counts it as started once it has been made.
    #[cold]
    fn give_up_unstarted<I: Iterator, F>(
        &mut self,
        unstarted: &mut Unstarted<I, F>,
        error: &AbortError,
    ) {
        let may_have_items = unstarted.take().is_some_and(|it| it.0.size_hint().1 != Some(0));
        let lost_branches = self.drain.is_none() && self.running.drop_unpolled(error);
        if (may_have_items || lost_branches) && !self.is_decided() {
            self.verdict = Verdict::Incomplete;
        }
    }

    /// Takes the output of one branch. Tells whether that has just decided the outcome.
    fn judge(&mut self, index: usize, output: Fut::Output, scope: &Scope) -> bool {
        match (&mut self.verdict, R::judge(output)) {
            (Verdict::Gathering(kept), Continue(output)) => {
                kept.insert(index, output, self.running.len());
                false
            }
            (Verdict::Gathering(_) | Verdict::Incomplete, Break(value)) => {
                let _outputs = mem::replace(&mut self.verdict, Verdict::Decided(value));
                self.abort_siblings(scope);
                true
            }
            _ => false,
        }
    }

    /// Makes the first panic the outcome, and has the other branches clean up.
    #[cold]
    fn drain_after<I, F>(&mut self, panic: Caught, unstarted: &mut Unstarted<I, F>, scope: &Scope) {
        let mut beaten = Verdict::Panicked(panic);
        if !matches!(self.verdict, Verdict::Panicked(_)) {
            mem::swap(&mut beaten, &mut self.verdict);
        }
        // Each of these runs user code, and a later panic is dropped.
        _ = unwind::catch(|| self.abort_siblings(scope));
        _ = unwind::catch(|| self.running.end_polled());
        _ = unwind::catch(|| drop(beaten));
        _ = unwind::catch(|| *unstarted = None);
    }

    fn abort_siblings(&self, scope: &Scope) {
        let sibling = || AbortError::at(self.location, Initiator::Sibling);
        self.running.abort_all(&scope.error().unwrap_or_else(sibling));
    }

    fn is_decided(&self) -> bool {
        matches!(self.verdict, Verdict::Decided(_) | Verdict::Panicked(_))
    }

    /// Drops the branches that are left. Returns the outcome if a branch has decided it, or resumes
    /// the panic that has.
    pub(super) fn stop(&mut self, scope: &Scope) -> Option<R::Value> {
        let dropped = unwind::catch(|| {
            // An abort on another thread may have marked the operation but not yet every branch.
            if let Some(error) = scope.error() {
                self.running.abort_all(&error);
            }
            self.running = Running::new();
        });
        match (mem::replace(&mut self.verdict, Verdict::Incomplete), dropped) {
            (Verdict::Panicked(panic), _) | (_, Err(panic)) => panic.resume(),
            (Verdict::Decided(value), Ok(())) => Some(value),
            (Verdict::Gathering(_) | Verdict::Incomplete, Ok(())) => None,
        }
    }

    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name).field("running", &self.running.len()).finish_non_exhaustive()
    }
}
