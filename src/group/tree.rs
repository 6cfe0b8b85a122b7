//! What a group is made of, and the links that put one below another.
//!
//! A group owns its [lines](super::lines), and each line keeps the group's state. So the two files
//! are one data structure, and use each other.

use alloc::vec::Vec;
use core::ops::Deref;

use super::lines::Lines;
use super::tally::{ParentShare, Tally};
use crate::error::AbortError;
use crate::raw::shim::{Arc, AtomicBool, AtomicUsize, SeqCst};
use crate::raw::{Lazy, Pool, unwind};
use crate::rounds::{Following, Listeners, Rounds};
use crate::signal::AbortSignal;

/// What the clones of an `AbortGroup` share, and what a parent's link keeps.
#[derive(Default)]
pub(super) struct Group {
    /// The lines are outside `GroupState`, because each line keeps that state alive.
    pub(super) lines: Lines,
    pub(super) handle: GroupHandle,
}

/// Keeps a group's state, and keeps the group following its parent signal.
#[derive(Clone, Default)]
pub(super) struct GroupHandle {
    /// The two callbacks that run before and after the parent signal aborts the group's round. Each
    /// callback keeps the state alive.
    pub(super) _following: Option<Arc<[Option<Following>; 2]>>,
    pub(super) state: Arc<GroupState>,
}

#[derive(Default)]
pub(super) struct GroupState {
    /// The group's rounds. Members are callbacks on the current round's signal.
    pub(super) rounds: Rounds,
    pub(super) before: Listeners<AbortError>,
    pub(super) after: Listeners<AbortError>,
    pub(super) children: Lazy<Pool<Arc<GroupLink>>>,
    /// Whether the group has ever been aborted. If it has been used since, it has a live round.
    pub(super) was_aborted: AtomicBool,
    /// After a shutdown, the aborted signal that the group hands out in place of its rounds.
    pub(super) shut_down: Lazy<AbortSignal>,
    /// The id of the abort that came through the parent signal, or zero.
    pub(super) parent_abort_id: AtomicUsize,
    /// Whether the parent signal's abort has called the members, or came before the group was made.
    pub(super) members_heard_parent: AtomicBool,
    /// The count of work. It has its own `Arc`, so that a child can keep it without keeping any of
    /// this group's listeners.
    pub(super) tally: Arc<Tally>,
    /// Whether anyone has waited for this group, or for one above it.
    pub(super) tally_is_read: AtomicBool,
    /// Whether `keep_tallies_exact` has dealt with every line of this group and every group below.
    pub(super) tally_is_exact: AtomicBool,
}

impl Deref for Group {
    type Target = GroupState;

    fn deref(&self) -> &GroupState {
        &self.handle.state
    }
}

impl Deref for GroupHandle {
    type Target = GroupState;

    fn deref(&self) -> &GroupState {
        &self.state
    }
}

impl GroupState {
    /// The error of the shutdown or of the parent signal, if either has stopped the group for good.
    /// Both loads are `SeqCst`.
    pub(super) fn check_not_stopped(&self) -> Result<(), AbortError> {
        let stopped_by = self.shut_down.get().unwrap_or(&self.rounds.parent).raw.hold();
        let error = stopped_by.and_then(|it| AbortError::from_reading(&it.fate().read_in_order()));
        error.map_or(Ok(()), Err)
    }

    /// The links to the children, including links that are still being made.
    pub(super) fn links(&self) -> impl Iterator<Item = Arc<GroupLink>> {
        self.children.get().into_iter().flat_map(Pool::iter).map(|link| Arc::clone(&link.value))
    }

    /// The children whose links have passed their check for a cycle, and have not been cut.
    pub(super) fn linked_children(&self) -> impl Iterator<Item = Arc<Group>> {
        self.links().filter(|link| link.is_open()).map(|link| Arc::clone(&link.child))
    }

    fn take_links(&self, into: &mut Vec<Arc<GroupLink>>) {
        into.extend(self.links());
        if let Some(children) = self.children.get() {
            children.clear();
        }
    }
}

/// Drops the descendants that only this group keeps alive. It uses a loop rather than recursion,
/// since a chain of groups may be deep.
impl Drop for GroupState {
    fn drop(&mut self) {
        let mut links = Vec::new();
        self.take_links(&mut links);
        unwind::persist(|| {
            while let Some(link) = links.pop() {
                let child = Arc::clone(&link.child.handle.state);
                unwind::both(
                    || drop(link),
                    || _ = Arc::into_inner(child).inspect(|child| child.take_links(&mut links)),
                );
            }
        });
    }
}

/// In a link's word: the link has passed its check for a cycle, and has not been cut.
const OPEN: usize = 1;
/// One abort that is going through the link, in the bits above [`OPEN`] and the [`Duties`].
const CROSSING: usize = 8;

/// A set of a group's lasting aborts: its shutdown, and the abort of its parent signal. Each must
/// reach each child once.
///
/// When a child is added during such an abort, both the abort and `add_child` may see the other.
/// Whichever first sets the duty in the link's word passes the abort on.
pub(super) type Duties = usize;
pub(super) const PASS_ON_SHUTDOWN: Duties = 2;
pub(super) const PASS_ON_PARENT_SIGNAL: Duties = 4;

/// Puts a group below the one that holds this link.
pub(super) struct GroupLink {
    word: AtomicUsize,
    share: ParentShare,
    pub(super) child: Arc<Group>,
}

impl GroupLink {
    /// A link that does nothing until it is opened. A `SeqCst` fence must come before `open`.
    pub(super) fn new(parent: &GroupState, child: Arc<Group>) -> Self {
        let share = ParentShare::new(&parent.tally, &child.tally);
        Self { word: AtomicUsize::new(0), share, child }
    }

    /// Lets aborts go down the link and counts go up it. The caller must pass on the aborts in
    /// `duties`.
    pub(super) fn open(&self, duties: Duties) {
        self.share.open(&self.child.tally);
        self.word.fetch_or(OPEN | duties, SeqCst);
    }

    fn is_open(&self) -> bool {
        self.word.load(SeqCst) & OPEN != 0
    }

    /// Claims those of `duties` that nobody has claimed yet, and returns them.
    pub(super) fn claim(&self, duties: Duties) -> Duties {
        if duties == 0 { 0 } else { duties & !self.word.fetch_or(duties, SeqCst) }
    }

    /// Lets an abort through, unless the link is not open or all its `duties` are claimed already.
    pub(super) fn cross(this: Arc<Self>, duties: Duties) -> Option<Crossing> {
        let may_cross = |word: usize| word & OPEN != 0 && (duties == 0 || duties & !word != 0);
        let cross = |word| may_cross(word).then(|| (word | duties) + CROSSING);
        this.word.fetch_update(SeqCst, SeqCst, cross).is_ok().then(|| Crossing(this))
    }

    /// Closes the link to later aborts. Returns `true` if no abort is going through it.
    pub(super) fn cut(&self) -> bool {
        let is_clear = self.word.fetch_and(!OPEN, SeqCst) < CROSSING;
        self.share.close();
        is_clear
    }
}

/// An abort that is going through a link, so that cutting the link no longer spares the child.
pub(super) struct Crossing(Arc<GroupLink>);

impl Crossing {
    pub(super) fn child(&self) -> &Arc<GroupState> {
        &self.0.child.handle.state
    }
}

impl Drop for Crossing {
    fn drop(&mut self) {
        self.0.word.fetch_sub(CROSSING, SeqCst);
    }
}
