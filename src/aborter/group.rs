use alloc::vec::Vec;
use core::cell::RefCell;

use super::family::{self, Edge, Family, Step, Walk};
use super::idle::Tally;
use super::listeners::Listeners;
use super::rounds::{Rounds, after_rounds_of};
use super::{Abort, CycleError, Idle, Tracked};
use crate::error::AbortError;
use crate::raw::shim::{Acquire, Arc, AtomicBool, Relaxed, Release, SeqCst, Weak, fence};
use crate::raw::{Lazy, unwind};
use crate::signal::{AbortSignal, Registration};

/// One call stops many things: controllers, aborters, tasks, anything that is [`Abort`], and other
/// groups. It can also count work in flight, and wait until that is over.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let shutdown = aborter::AbortController::new();
/// let workers = aborter::AbortGroup::child_of(&shutdown.signal());
/// for _ in 0..3 {
///     tokio::spawn(workers.track(workers.signal().aborted_owned()));
/// }
///
/// shutdown.abort();
/// workers.idle().await;
/// # }
/// ```
///
/// A group goes by rounds, like a [`ReusableAborter`](crate::ReusableAborter), and each starts
/// afresh. For a shutdown that must stay shut, make it a [`child_of`](Self::child_of) a plain
/// signal, as above, and abort that.
///
/// Clones share one state. Dropping the last aborts nothing. Unless it is another group's child,
/// its listeners and its links to its own children go with it.
#[doc(alias("TaskTracker", "MagicAborter"))]
#[derive(Clone, Default)]
pub struct AbortGroup(Lazy<Group>);

opaque_debug!(AbortGroup);
unwind_safe!(AbortGroup);

#[derive(Default)]
pub(super) struct Group {
    /// Members are callbacks on the round's signal.
    rounds: Rounds,
    before: Listeners<AbortError>,
    after: Listeners<AbortError>,
    /// Whether it has ever been aborted. If it has been used since, it has a live round.
    was_aborted: AtomicBool,
    pub(super) family: Family,
    pub(super) tally: Tally,
    /// Whether someone has undertaken to pass the parent signal's abort on to the children.
    passed_on: AtomicBool,
    _parent: Option<[Registration; 2]>,
}

impl Group {
    /// True for one caller, once the parent signal has aborted.
    fn claim_parents_abort(&self) -> bool {
        self.rounds.parent.is_aborted() && !self.passed_on.swap(true, Relaxed)
    }

    /// Aborts the groups below with the parent signal's error. That signal itself enters any
    /// of them that follows it too. The rest of such a peer's abort is done here if `takes_over`.
    fn pass_on(&self, error: &AbortError, takes_over: fn(&Self) -> bool) {
        // Pairs with the fence in `add_child`.
        fence(SeqCst);
        let is_peer = |group: &Self| group.rounds.parent == self.rounds.parent;
        let follows =
            |edge: &Edge| edge.is_in_force() && (!is_peer(&edge.child) || takes_over(&edge.child));
        let is_owed = |step: &Step| !matches!(step, Step::Enter(group, _) if is_peer(group));
        abort(Walk::below(&self.family, follows).filter(is_owed), error);
    }

    /// The parent's abort wakes tasks before it gets to the children. If one of those tasks drops
    /// the group, the children must not miss it.
    pub(super) fn pass_on_before_going(&self) {
        if let Some(error) = self.rounds.parent.error().filter(|_| self.claim_parents_abort()) {
            self.pass_on(&error, |_| false);
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.pass_on_before_going();
    }
}

impl AbortGroup {
    /// An empty group. It allocates on first use, so it can be a `static`.
    pub const fn new() -> Self {
        Self(Lazy::new())
    }

    /// A group that is aborted when `parent` is. From then on every round is born aborted, and
    /// whatever joins the group is aborted at once.
    pub fn child_of(parent: &AbortSignal) -> Self {
        let group = Arc::new_cyclic(|group: &Weak<Group>| {
            // The parent aborts the round itself, between these two callbacks.
            let (first, second) = (group.clone(), group.clone());
            let before = parent.on_abort(move |error| {
                let group = first.upgrade().filter(|group| !group.passed_on.load(Relaxed));
                group.inspect(|group| group.before.emit(error));
            });
            let after = after_rounds_of(parent, move |error| {
                second.upgrade().filter(|group| group.claim_parents_abort()).inspect(|group| {
                    let children = || group.pass_on(error, Group::claim_parents_abort);
                    unwind::both(children, || group.after.emit(error));
                });
            });
            let mut group = Group::default();
            (group.rounds, group._parent) = (Rounds::new(parent), Some([before, after]));
            group
        });
        // An abort that has come already is owed to nobody.
        group.claim_parents_abort();
        Self(group.into())
    }

    /// This round's signal: the same one until the next abort.
    pub fn signal(&self) -> AbortSignal {
        self.0.force().rounds.signal()
    }

    /// Has `member` aborted, and let go, at the next abort.
    ///
    /// A [detached](Registration::detach) member is held until then, even if it has long finished.
    /// In a long-lived group, keep the registration instead.
    ///
    /// ```
    /// let (group, member) = (aborter::AbortGroup::new(), aborter::AbortController::new());
    /// let _membership = group.add(member.clone());
    /// group.abort();
    /// assert!(member.is_aborted() && group.is_aborted());
    /// ```
    #[doc(alias = "collect")]
    pub fn add(&self, member: impl Abort + Send + 'static) -> Registration {
        self.signal().on_abort(move |error| member.signal_abort(error))
    }

    /// Has `child` aborted in every round, until the registration is dropped.
    ///
    /// If both groups are a [`child_of`](Self::child_of) the same signal, `child` hears of its
    /// abort once. Otherwise, each group that a signal aborts counts as an `abort` call of its
    /// own, so the listeners of a group that two such calls reach run twice.
    ///
    /// ```
    /// let (page, panel) = (aborter::AbortGroup::new(), aborter::AbortGroup::new());
    /// let _link = page.add_child(&panel).unwrap();
    /// let signal = panel.signal();
    /// page.abort();
    /// assert!(signal.is_aborted());
    /// ```
    ///
    /// # Errors
    ///
    /// If this group is `child` or is below it. Two racing calls that would close a cycle
    /// together may both be refused.
    #[doc(alias = "addChildAborter")]
    pub fn add_child(&self, child: &Self) -> Result<Registration, CycleError> {
        let group = self.0.share();
        let registration = family::adopt(&group, child.0.share())?;
        // Pairs with the fence in `pass_on`: that walk finds the edge, or we see the abort.
        fence(SeqCst);
        if let Some(error) = group.rounds.parent.error() {
            child.abort_with(error);
        }
        Ok(registration)
    }

    /// Calls `listener` at every abort, before the members and children are aborted.
    ///
    /// [`after_abort`](Self::after_abort) has an example.
    pub fn before_abort(
        &self,
        listener: impl Fn(&AbortError) + Send + Sync + 'static,
    ) -> Registration {
        self.0.force().before.add(listener)
    }

    /// Calls `listener` at every abort, after the members and children have been aborted.
    ///
    /// ```
    /// let (group, (sender, log)) = (aborter::AbortGroup::new(), std::sync::mpsc::channel());
    /// let note = |text| {
    ///     let sender = sender.clone();
    ///     move |_: &aborter::AbortError| sender.send(text).unwrap()
    /// };
    /// let _listeners = (group.after_abort(note("after")), group.before_abort(note("before")));
    /// group.abort();
    /// assert!(log.try_iter().eq(["before", "after"]));
    /// ```
    pub fn after_abort(
        &self,
        listener: impl Fn(&AbortError) + Send + Sync + 'static,
    ) -> Registration {
        self.0.force().after.add(listener)
    }

    /// Aborts this round's signal and members, and then each group below, once, at any depth.
    /// Unlike the other aborts in this crate, it allocates.
    #[track_caller]
    pub fn abort(&self) {
        self.abort_with(AbortError::new());
    }

    /// Like [`abort`](Self::abort), with a message or an error.
    #[track_caller]
    pub fn abort_with(&self, error: impl Into<AbortError>) {
        abort(Walk::new(&self.0.share(), Edge::is_in_force), &error.into());
    }

    /// Whether this group and all below it were aborted, and have not handed out a signal or
    /// taken a member since. A group whose parent signal has aborted stays aborted.
    pub fn is_aborted(&self) -> bool {
        Walk::groups(&self.0.share()).all(|group| {
            let is_spent = group.was_aborted.load(Acquire) && !group.rounds.is_under_way();
            is_spent || group.rounds.parent.is_aborted()
        })
    }

    /// Counts `future` from this call until it ends or is dropped. It doesn't abort it: give it
    /// the group's [`signal`](Self::signal) for that.
    ///
    /// [`idle`](Self::idle) has an example.
    #[doc(alias = "track_future")]
    pub fn track<F: IntoFuture>(&self, future: F) -> Tracked<F::IntoFuture> {
        Tracked::new(self.0.share(), future.into_future())
    }

    /// Waits until nothing is [counted](Self::track) in this group or in any below it.
    ///
    /// A graceful shutdown, in which a quick request finishes and a slow one is cut off:
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// use aborter::{AbortController, AbortGroup};
    /// use std::time::Duration;
    /// use tokio::time::sleep;
    ///
    /// let shutdown = AbortController::new();
    /// let requests = AbortGroup::child_of(&shutdown.signal());
    /// let [quick, slow] = [2, 60].map(|seconds| {
    ///     let request = requests.signal().run(move |_| sleep(Duration::from_secs(seconds)));
    ///     tokio::spawn(requests.track(request.grace(Duration::from_secs(10)).timer(sleep)))
    /// });
    ///
    /// sleep(Duration::from_secs(1)).await; // Only work that has started gets a grace.
    /// shutdown.abort_with("shutting down");
    /// requests.idle().await;
    /// assert!(quick.await.unwrap().is_ok() && slow.await.unwrap().is_err());
    /// # }
    /// ```
    #[doc(alias = "wait")]
    pub fn idle(&self) -> Idle {
        Idle::new(self.0.share())
    }
}

/// Every `before` listener runs first, since a walk reaches the foot of a diamond before it has
/// entered both sides.
fn abort(walk: impl Iterator<Item = Step>, error: &AbortError) {
    let steps = RefCell::new(Vec::new());
    let announce = |step: Step| {
        steps.borrow_mut().push(step.clone());
        if let Step::Enter(group, _) = step {
            group.before.emit(error);
        }
    };
    let carry_out = |step| match step {
        Step::Enter(group, _) => {
            group.was_aborted.store(true, Release);
            group.rounds.abort(error);
        }
        Step::Leave(group) => group.after.emit(error),
    };
    unwind::both(|| unwind::each(walk, announce), || unwind::each(steps.take(), carry_out));
}
