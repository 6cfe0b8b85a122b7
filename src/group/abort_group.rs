use core::fmt;

use super::descent::ParentAbort;
use super::tree::{Group, GroupHandle, GroupState};
use super::walk::groups_from;
use super::{Abort, descent};
use crate::error::AbortError;
use crate::raw::shim::{Acquire, Arc, Relaxed};
use crate::raw::{Lazy, Signal};
use crate::rounds::{Following, Rounds};
use crate::signal::{AbortSignal, Registration};

/// Use a group to stop many things with one call, and then to wait until they have finished, as a
/// server does before it exits. If you only need to stop them, an
/// [`AbortController`](crate::AbortController) is enough.
///
/// A group has three jobs:
///
/// - It **aborts** its [`signal`](Self::signal), its [members](Self::add), and the
///   [groups below it](Self::add_child).
/// - It **counts** the work that you give to [`run`](Self::run), [`track`](Self::track) or
///   [`busy`](Self::busy). Members are not counted.
/// - It **waits**, in [`idle`](Self::idle), until nothing is counted, and says in
///   [`outstanding`](Self::outstanding) what still is.
///
/// There are two ways to stop it. [`abort`](Self::abort) stops the work that is there now. That
/// ends a *round*, and work that starts afterwards gets a new, live signal.
/// [`shut_down`](Self::shut_down) is for good: work that starts afterwards is aborted at once.
///
/// A group goes on when one of its tasks panics. To have that stop the others, make the group a
/// [child](Self::child_of) of a controller's signal, and keep a guard from
/// [`abort_on_drop`](crate::AbortController::abort_on_drop) inside each task.
///
/// # A graceful shutdown
///
/// ```
/// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
/// use aborter::AbortGroup;
/// use std::time::Duration;
/// use tokio::time::{sleep, timeout};
///
/// let secs = Duration::from_secs;
/// let requests = AbortGroup::new();
/// let [quick, slow] = [2, 60].map(|length| {
///     // After an abort, each request has ten more seconds to finish.
///     tokio::spawn(requests.run(move |_| sleep(secs(length))).grace(secs(10)).timer(sleep))
/// });
/// let _stuck = requests.busy(); // This stands for work that ignores its signal.
/// sleep(secs(1)).await;
///
/// requests.shut_down_with("shutting down");
/// assert!(requests.run(|_| async {}).await.is_err()); // No new work starts.
/// if timeout(secs(15), requests.idle()).await.is_err() {
///     eprintln!("gave up on {}", requests.outstanding());
/// }
/// assert!(quick.await.unwrap().is_ok() && slow.await.unwrap().is_err());
/// assert_eq!(requests.outstanding().len(), 1);
/// # }
/// ```
///
/// # Guarantees
///
/// - One abort reaches each group once, however many links and parent signals lead to it. One
///   abort is one call, or the abort of one signal with its descendants. What a member or a
///   listener aborts in its turn is another call.
/// - `idle` is never ready while work is counted in the group or below it, even as that work moves
///   between groups, and as links come and go. The end of the last work always wakes it.
/// - No live signal survives a `shut_down`, in the group or below it, whatever races with it.
/// - No call takes a lock, and none uses more stack for a deeper tree.
///
/// Clones share one state, and counted work keeps it as a clone does. Dropping the last aborts
/// nothing. Unless it is another group's child, its listeners and its links to its own children go
/// with it.
///
/// On a 32-bit target, counting work may panic if one line would have over 2²⁹ pieces in the group.
#[doc(alias("TaskTracker", "MagicAborter"))]
#[derive(Clone, Default)]
pub struct AbortGroup(pub(super) Lazy<Group>);

unwind_safe!(AbortGroup);

impl AbortGroup {
    /// An empty group. It allocates on first use, so it can be a `static`.
    pub const fn new() -> Self {
        Self(Lazy::new())
    }

    /// A group that is aborted when `parent` is. From then on it hands out aborted signals, and
    /// whatever joins it is aborted at once. The groups below it are aborted once, and then go on
    /// to a new round: only [`shut_down`](Self::shut_down) stops those for good.
    ///
    /// If the group has children, aborting `parent` allocates, to keep track of them.
    pub fn child_of(parent: &AbortSignal) -> Self {
        let mut state = GroupState::default();
        state.rounds = Rounds::new(parent);
        let state = Arc::new(state);
        // The parent's abort reaches the round's signal directly, between these two callbacks.
        let before = ParentAbort::BeforeMembers(Arc::clone(&state));
        let mut following = [
            parent.raw.hold().map(|parent| Following::unobserving(parent, before)),
            Following::after_rounds_of(parent, ParentAbort::AfterMembers(Arc::clone(&state))),
        ];
        if parent.is_aborted() {
            // Listeners that are added later must not hear of an abort that came before the group.
            state.members_heard_parent.store(true, Relaxed);
        }
        // Drop the `AfterMembers` callback first. Then, if the group's drop races with the abort,
        // the `after` listeners can't run without the `before` listeners.
        following.reverse();
        let handle = GroupHandle { _following: Some(Arc::new(following)), state };
        Self(Arc::new(Group { lines: Default::default(), handle }).into())
    }

    /// This round's signal: the same one until the next abort. After a shutdown it is aborted.
    #[inline]
    pub fn signal(&self) -> AbortSignal {
        AbortSignal { raw: self.with_signal(Signal::clone) }
    }

    /// Lends `visit` what [`signal`](Self::signal) would give.
    pub(super) fn with_signal<T>(&self, visit: impl FnOnce(&Signal) -> T) -> T {
        let group = self.0.force();
        // A shutdown sets `shut_down` and then ends the round. So either the shutdown finds the
        // round that this call gets, or this call sees `shut_down`. A round that is made after the
        // shutdown is never handed out.
        group.rounds.with_signal(|| group.shut_down.get(), visit)
    }

    /// Adds `member`, which the group aborts and then drops at its next abort. A member is not
    /// counted as work. Dropping the registration removes the member, so keep it or detach it.
    ///
    /// A [detached](Registration::detach) member is held until then, even if it has long finished.
    /// In a long-lived group, keep the registration instead.
    ///
    /// ```
    /// let (group, member) = (aborter::AbortGroup::new(), aborter::AbortController::new());
    /// drop(group.add(member.clone()));
    /// group.abort();
    /// assert!(!member.is_aborted());
    ///
    /// let _membership = group.add(member.clone());
    /// group.abort();
    /// assert!(member.is_aborted() && group.is_aborted());
    /// ```
    #[doc(alias = "collect")]
    pub fn add(&self, member: impl Abort + Send + 'static) -> Registration {
        self.signal().on_abort(move |error| member.signal_abort(error))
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

    /// Aborts this round's signal and members, and then each group below, once, at any depth. Each
    /// of them then starts a new round; to stop for good, use [`shut_down`](Self::shut_down).
    /// Unlike the other aborts in this crate, it allocates.
    ///
    /// # Panics
    ///
    /// If a listener or a member panics, all the others still run, and then the first panic
    /// resumes here.
    #[track_caller]
    pub fn abort(&self) {
        self.abort_with(AbortError::new());
    }

    /// Like [`abort`](Self::abort), with a message or an error.
    #[track_caller]
    pub fn abort_with(&self, error: impl Into<AbortError>) {
        descent::abort(&self.0.force().handle.state, error.into());
    }

    /// Like [`abort`](Self::abort), but for good. Returns whether this call shut the group down; a
    /// later call does nothing.
    ///
    /// This group and every group below it, now or later, hand out aborted signals with this
    /// error, abort whatever joins them, and read [`is_aborted`](Self::is_aborted). Counting and
    /// [`idle`](Self::idle) go on working.
    ///
    /// ```
    /// let (server, connection) = (aborter::AbortGroup::new(), aborter::AbortGroup::new());
    /// assert!(server.shut_down());
    /// let _link = server.add_child(&connection).unwrap();
    /// assert!(connection.signal().is_aborted());
    /// assert!(!server.shut_down());
    /// ```
    #[doc(alias = "shutdown")]
    #[track_caller]
    pub fn shut_down(&self) -> bool {
        self.shut_down_with(AbortError::new())
    }

    /// Like [`shut_down`](Self::shut_down), with a message or an error.
    #[track_caller]
    pub fn shut_down_with(&self, error: impl Into<AbortError>) -> bool {
        descent::shut_down(&self.0.force().handle.state, error.into())
    }

    /// Whether this group and all below it were aborted, and have not handed out a signal or
    /// taken a member since. A group stays aborted once it has been shut down, or its parent
    /// signal has aborted.
    pub fn is_aborted(&self) -> bool {
        let is_stopped = |group: &Group| group.check_not_stopped().is_err();
        let is_spent =
            |group: &Group| group.was_aborted.load(Acquire) && !group.rounds.is_under_way();
        is_stopped(self.0.force())
            || groups_from(self.0.share()).all(|group| is_stopped(&group) || is_spent(&group))
    }
}

with_threads! {
    #[cfg(feature = "tower")]
    impl AbortGroup {
        /// Whether `round`, which [`signal`](Self::signal) gave, is still what it would give.
        #[inline]
        pub(crate) fn is_current(&self, round: &AbortSignal) -> bool {
            self.0.force().shut_down.get().map_or(!round.is_aborted(), |last| last == round)
        }
    }
}

impl fmt::Debug for AbortGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AbortGroup")
            .field("aborted", &self.is_aborted())
            .field("outstanding", &self.outstanding().len())
            .finish()
    }
}
