//! The one way in which an abort goes down through groups.
//!
//! An abort starts at a call, or at the parent signal of a group. It *announces* each group that
//! links lead to, by calling its `before` listeners. Then it *enters* each, which ends its round
//! and calls its members, and *leaves* it after its children, which calls its `after` listeners.
//!
//! Ending a round may reach more groups, those that follow that round's signal. The descent
//! therefore runs the round's callbacks itself, and takes those groups' callbacks as steps of its
//! own, where they would otherwise start another descent. So an abort knows every group that it has
//! visited, by any route, and its stack doesn't grow.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

use super::tree::{
    Crossing, Duties, GroupLink, GroupState, PASS_ON_PARENT_SIGNAL, PASS_ON_SHUTDOWN,
};
use super::walk::ByAddress;
use crate::error::AbortError;
use crate::raw::shim::{Arc, Relaxed, Release, SeqCst, fence};
use crate::raw::{AbortId, Delivery, ErrorWord, Reaction, unwind};
use crate::signal::AbortSignal;

/// Aborts `group` and every group below it.
pub(super) fn abort(group: &Arc<GroupState>, error: AbortError) {
    Descent::new(error, AbortId::default()).run_from(group);
}

/// Aborts `group` and every group below it for good, unless `group` has been shut down already.
pub(super) fn shut_down(group: &Arc<GroupState>, error: AbortError) -> bool {
    let signal = Arc::new(AbortSignal::aborted_with(error.clone()));
    let is_first = group.shut_down.set(Arc::clone(&signal));
    if is_first {
        Descent { shutdown: Some(signal), ..Descent::new(error, AbortId::default()) }
            .run_from(group);
    }
    is_first
}

/// The two callbacks that run when a group's parent signal aborts.
pub(super) enum ParentAbort {
    /// Calls the `before` listeners.
    BeforeMembers(Arc<GroupState>),
    /// Carries the abort on to the group's children and to its `after` listeners.
    AfterMembers(Arc<GroupState>),
}

/// What the callbacks do in a plain signal's abort. A descent has [`Descent::hear`] instead.
impl Reaction for ParentAbort {
    fn react(self, error: &ErrorWord, rest: &mut Delivery) {
        let error = AbortError::from_word(error);
        match self {
            Self::BeforeMembers(group) => {
                if note_parent_abort(&group, &mut rest.id) {
                    group.before.emit(&error);
                }
            }
            Self::AfterMembers(group) if is_childless(&group) => end_childless(&group, &error),
            Self::AfterMembers(group) => {
                // The rest of the signal's abort may reach the same groups again, so a new descent
                // takes that over.
                let mut rest = mem::take(rest);
                let mut descent = Descent::new(error, mem::take(&mut rest.id));
                descent.steps.push(DescentStep::Deliver);
                descent.follow_parent_signal(&group);
                descent.run(alloc::vec![rest]);
            }
        }
    }
}

/// Notes which abort has come through the parent signal. Returns `false` if that abort came before
/// the group was made.
fn note_parent_abort(group: &GroupState, id: &mut AbortId) -> bool {
    let is_news = !group.members_heard_parent.load(Relaxed);
    if is_news {
        // `Relaxed` is enough: the id matters only to the abort that has it, on this thread.
        group.parent_abort_id.store(id.get(), Relaxed);
    }
    is_news
}

fn is_childless(group: &GroupState) -> bool {
    Descent::links_of(group).next().is_none()
}

/// Ends the parent signal's abort of a group with no children, which needs no allocation.
fn end_childless(group: &GroupState, error: &AbortError) {
    if !group.members_heard_parent.swap(true, Relaxed) {
        group.after.emit(error);
    }
}

/// One abort, on its way through groups.
struct Descent {
    error: AbortError,
    id: AbortId,
    /// While a shutdown announces the groups below, the signal that they will hand out.
    shutdown: Option<Arc<AbortSignal>>,
    /// What is left to do, with the next step last.
    steps: Vec<DescentStep>,
    visits: Vec<GroupVisit>,
    /// The index of each group's visit, by the group's address.
    indices: ByAddress,
    /// The visits whose `after` listeners are due, children first.
    leaving: VecDeque<usize>,
    /// The identities of the parent signals whose abort has called the members of every group that
    /// follows them.
    delivered: ByAddress,
}

/// A group that has been announced.
struct GroupVisit {
    group: Arc<GroupState>,
    /// Whether this abort is the one that shut the group down.
    is_shut_down_here: bool,
    is_entered: bool,
    /// The links to children that the abort has crossed. They are kept until it leaves the group.
    crossings: Vec<Crossing>,
}

/// One step of a descent. Each `usize` is an index into `Descent::visits`.
enum DescentStep {
    /// Call the group's `before` listeners.
    CallBefore(usize),
    /// Announce the group's children.
    AnnounceChildren(usize),
    /// Announce the child of this link of the group.
    Announce(usize, Arc<GroupLink>),
    Enter(usize),
    /// Run the next callback of the newest delivery.
    Deliver,
    /// Announce and enter the child of this link, if it was added after the announcements.
    EnterLate(usize, Arc<GroupLink>),
    Leave(usize),
}

impl Descent {
    fn new(error: AbortError, id: AbortId) -> Self {
        let (steps, visits, indices, leaving, delivered) = Default::default();
        Self { error, id, shutdown: None, steps, visits, indices, leaving, delivered }
    }

    /// Takes steps until none is left. A step calls user code last, so that after a panic the next
    /// step can follow.
    fn run(mut self, mut deliveries: Vec<Delivery>) {
        unwind::persist(|| {
            loop {
                while let Some(index) = self.next_to_leave() {
                    let crossings = mem::take(&mut self.visits[index].crossings);
                    let listeners = &self.visits[index].group.after;
                    unwind::both(|| unwind::each(crossings, drop), || listeners.emit(&self.error));
                }
                match self.steps.pop() {
                    Some(step) => self.run_step(step, &mut deliveries),
                    None => return unwind::each(mem::take(&mut self.visits), drop),
                }
            }
        });
    }

    fn run_step(&mut self, step: DescentStep, deliveries: &mut Vec<Delivery>) {
        match step {
            DescentStep::CallBefore(index) => self.visits[index].group.before.emit(&self.error),
            DescentStep::AnnounceChildren(index) => {
                self.insert_for_links(self.steps.len(), index, DescentStep::Announce);
            }
            DescentStep::Announce(parent, link) => {
                if let Some(child) = self.cross(parent, link) {
                    self.announce(&child);
                }
            }
            DescentStep::Enter(index) => self.enter(index, deliveries),
            DescentStep::Deliver => self.deliver(deliveries),
            DescentStep::EnterLate(parent, link) => {
                if let Some(child) = self.cross(parent, link) {
                    self.steps
                        .push(DescentStep::Enter(self.find(&child).unwrap_or(self.visits.len())));
                    self.announce(&child);
                }
            }
            DescentStep::Leave(index) => self.leaving.push_back(index),
        }
    }

    fn run_from(mut self, group: &Arc<GroupState>) {
        self.steps.push(DescentStep::Enter(0));
        self.announce(group);
        self.run(Vec::new());
    }

    fn deliver(&mut self, deliveries: &mut Vec<Delivery>) {
        // The step goes back first, since waking a task or running a callback may panic.
        self.steps.push(DescentStep::Deliver);
        let next = deliveries.last_mut().and_then(|delivery| Some((delivery.next()?, delivery)));
        let Some((callback, delivery)) = next else {
            self.steps.pop();
            deliveries.pop();
            return;
        };
        if let Some(parent_abort) = delivery.take_or_run(callback) {
            self.hear(parent_abort);
        }
    }

    /// Deals with a group whose parent signal this descent has aborted.
    fn hear(&mut self, parent_abort: ParentAbort) {
        match parent_abort {
            ParentAbort::BeforeMembers(group) => {
                if note_parent_abort(&group, &mut self.id) && self.find(&group).is_none() {
                    group.before.emit(&self.error);
                }
            }
            ParentAbort::AfterMembers(group) => {
                if self.find(&group).is_none() && is_childless(&group) {
                    end_childless(&group, &self.error);
                } else {
                    self.follow_parent_signal(&group);
                }
            }
        }
    }

    /// Plans the rest of the abort of a group whose parent signal has called its members.
    fn follow_parent_signal(&mut self, group: &Arc<GroupState>) {
        self.delivered.insert(group.rounds.parent.raw.identity(), 0);
        let index = self.find(group);
        if group.members_heard_parent.swap(true, Relaxed) {
            return;
        }
        match index {
            // The group was entered through a link, and may have gained children since.
            Some(index) if self.visits[index].is_entered => {
                self.insert_late_children(self.steps.len(), index);
            }
            Some(index) => self.steps.push(DescentStep::Enter(index)),
            None => {
                let index = self.visit(group);
                self.steps
                    .extend([DescentStep::Enter(index), DescentStep::AnnounceChildren(index)]);
            }
        }
    }

    fn announce(&mut self, group: &Arc<GroupState>) {
        if self.find(group).is_some() {
            return;
        }
        let index = self.visit(group);
        if !self.came_through_parent_signal(index) {
            self.steps
                .extend([DescentStep::AnnounceChildren(index), DescentStep::CallBefore(index)]);
        } else if group.members_heard_parent.load(Relaxed) {
            // The group had no children, and `end_childless` has called its listeners.
            self.visits[index].is_entered = true;
        } else {
            self.steps.push(DescentStep::AnnounceChildren(index));
        }
    }

    fn visit(&mut self, group: &Arc<GroupState>) -> usize {
        let index = self.visits.len();
        // The function `shut_down` has set the first group's signal already.
        let shut_down = |signal: &Arc<_>| index == 0 || group.shut_down.set(Arc::clone(signal));
        self.indices.insert(Arc::as_ptr(group).addr(), index);
        self.visits.push(GroupVisit {
            group: Arc::clone(group),
            is_shut_down_here: self.shutdown.as_ref().is_some_and(shut_down),
            is_entered: false,
            crossings: Vec::new(),
        });
        index
    }

    fn enter(&mut self, index: usize, deliveries: &mut Vec<Delivery>) {
        // The announcements are over, and have reached every group that a shutdown must reach.
        self.shutdown = None;
        if mem::replace(&mut self.visits[index].is_entered, true) {
            return;
        }
        self.steps.push(DescentStep::Leave(index));
        let (place_for_late, visit) = (self.steps.len(), &self.visits[index]);
        let children = visit.crossings.iter().rev().map(|crossing| crossing.child());
        self.steps.extend(
            children.map(|child| DescentStep::Enter(self.indices[&Arc::as_ptr(child).addr()])),
        );
        let group = Arc::clone(&visit.group);
        group.was_aborted.store(true, Release);

        let error = self.error.clone();
        let after_marking = |delivery: Option<Delivery>| {
            // Every child that was added while the round was live is linked by this point, and no
            // member has run yet. So the links are exactly the children of the round that just
            // ended.
            self.insert_late_children(place_for_late, index);
            self.steps.extend(delivery.is_some().then_some(DescentStep::Deliver));
            deliveries.extend(delivery);
        };
        group.rounds.abort_in_two_steps(&error, after_marking);
    }

    /// The next visit whose `after` listeners may run. If this abort has yet to reach a group
    /// through the group's parent signal, that group still has members to be called. So that group
    /// and the groups above it wait.
    fn next_to_leave(&mut self) -> Option<usize> {
        let group = &self.visits[*self.leaving.front()?].group;
        let must_wait = !self.steps.is_empty()
            && !group.members_heard_parent.load(Relaxed)
            && !self.delivered.contains_key(&group.rounds.parent.raw.identity())
            && group.rounds.parent.raw.read().error() == Some(self.error.word());
        if must_wait { None } else { self.leaving.pop_front() }
    }

    /// Takes the abort through a link of the visit `parent`, and returns the child. Returns `None`
    /// if the link refuses the abort.
    fn cross(&mut self, parent: usize, link: Arc<GroupLink>) -> Option<Arc<GroupState>> {
        let crossing = GroupLink::cross(link, self.duties(parent))?;
        let child = Arc::clone(crossing.child());
        self.visits[parent].crossings.push(crossing);
        Some(child)
    }

    fn duties(&mut self, index: usize) -> Duties {
        let shutdown = if self.visits[index].is_shut_down_here { PASS_ON_SHUTDOWN } else { 0 };
        shutdown | if self.came_through_parent_signal(index) { PASS_ON_PARENT_SIGNAL } else { 0 }
    }

    fn came_through_parent_signal(&mut self, index: usize) -> bool {
        let id = self.visits[index].group.parent_abort_id.load(Relaxed);
        id != 0 && id == self.id.get()
    }

    fn insert_late_children(&mut self, place: usize, index: usize) {
        // A child that a shutdown has not announced is shut down by `add_child`.
        if !self.visits[index].is_shut_down_here {
            self.insert_for_links(place, index, DescentStep::EnterLate);
        }
    }

    /// Inserts a step for each link of a group, so that they are taken in the order of the links.
    fn insert_for_links(
        &mut self,
        place: usize,
        index: usize,
        step: fn(usize, Arc<GroupLink>) -> DescentStep,
    ) {
        let links = Vec::from_iter(Self::links_of(&self.visits[index].group));
        let mut sooner = self.steps.split_off(place);
        self.steps.extend(links.into_iter().rev().map(|link| step(index, link)));
        self.steps.append(&mut sooner);
    }

    fn links_of(group: &GroupState) -> impl Iterator<Item = Arc<GroupLink>> {
        // This fence pairs with the second fence in `add_child`.
        fence(SeqCst);
        group.links()
    }

    fn find(&self, group: &Arc<GroupState>) -> Option<usize> {
        self.indices.get(&Arc::as_ptr(group).addr()).copied()
    }
}
