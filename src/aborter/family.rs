//! The graph of groups: its edges, and a walk that neither recurses nor repeats.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::{self, Vec};
use core::error::Error;
use core::fmt;

use super::group::Group;
use crate::raw::shim::{Arc, AtomicBool, AtomicUsize, Relaxed, SeqCst, Weak, fence};
use crate::raw::{Key, Lazy, Pool, unwind};
use crate::signal::{Registration, Revoke};

/// [`AbortGroup::add_child`](crate::AbortGroup::add_child) would have put a group below itself.
///
/// ```
/// let (outer, inner) = (aborter::AbortGroup::new(), aborter::AbortGroup::new());
/// let _link = outer.add_child(&inner).unwrap();
/// assert!(inner.add_child(&outer).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct CycleError;

impl fmt::Display for CycleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a group can't be a child of itself or of one of its descendants")
    }
}

impl Error for CycleError {}

/// One group's place in the graph.
#[derive(Default)]
pub(super) struct Family {
    children: Lazy<Pool<Arc<Edge>>>,
    /// At least the number of edges that lead here. With none, a new child closes no cycle.
    parents: AtomicUsize,
}

pub(super) struct Edge {
    pub(super) child: Arc<Group>,
    /// False while the edge is being checked for a cycle, and again once it is unregistered.
    in_force: AtomicBool,
}

impl Edge {
    pub(super) fn is_in_force(&self) -> bool {
        self.in_force.load(SeqCst)
    }
}

/// Puts `child` below `parent`.
pub(super) fn adopt(parent: &Arc<Group>, child: Arc<Group>) -> Result<Registration, CycleError> {
    child.family.parents.fetch_add(1, Relaxed);
    let edge = Arc::new(Edge { child, in_force: AtomicBool::new(false) });
    let key = Pool::insert(&parent.family.children.share(), Arc::clone(&edge));
    let registration = Registration::new(Adoption { key, edge: Arc::downgrade(&edge) });
    // Publish, then look: of the calls that close a cycle together, at least one sees them all.
    fence(SeqCst);
    let is_parent = |step| matches!(step, Step::Enter(group, _) if Arc::ptr_eq(&group, parent));
    if parent.family.parents.load(Relaxed) > 0 && Walk::new(&edge.child, |_| true).any(is_parent) {
        return Err(CycleError);
    }
    edge.in_force.store(true, SeqCst);
    Ok(registration)
}

struct Adoption {
    key: Key<Arc<Edge>>,
    edge: Weak<Edge>,
}

impl Revoke for Adoption {
    fn revoke(self: Box<Self>) -> bool {
        let edge = self.edge.upgrade();
        self.key.remove();
        if let Some(edge) = edge {
            edge.in_force.store(false, SeqCst);
            edge.child.family.parents.fetch_sub(1, Relaxed);
            edge.child.tally.notify();
        }
        true
    }
}

impl Family {
    fn edges(&self) -> impl Iterator<Item = Arc<Edge>> {
        self.children.get().into_iter().flat_map(Pool::iter).map(|edge| Arc::clone(&edge.value))
    }

    fn take_edges(&self, into: &mut Vec<Arc<Edge>>) {
        into.extend(self.edges());
        if let Some(children) = self.children.get() {
            children.clear();
        }
    }
}

/// Takes apart the groups that go with this one in a loop, since a chain may be deep.
impl Drop for Family {
    fn drop(&mut self) {
        let mut edges = Vec::new();
        self.take_edges(&mut edges);
        unwind::persist(|| {
            while let Some(edge) = edges.pop() {
                if let Some(group) =
                    Arc::into_inner(edge).and_then(|edge| Arc::into_inner(edge.child))
                {
                    group.pass_on_before_going();
                    group.family.take_edges(&mut edges);
                }
            }
        });
    }
}

#[derive(Clone)]
pub(super) enum Step {
    /// A group, before any of its children, with the edge by which it was reached.
    Enter(Arc<Group>, Option<Arc<Edge>>),
    /// A group, after all its children.
    Leave(Arc<Group>),
}

type Edges = vec::IntoIter<Arc<Edge>>;

/// Goes depth first through a group and all below it, and enters each once.
pub(super) struct Walk<F = fn(&Edge) -> bool> {
    root: Option<Arc<Group>>,
    /// Where a walk without a root starts.
    top: Edges,
    /// The groups that have been entered and not left, each with the edges still to follow.
    /// They are read only once the step that entered the group has been handled.
    path: Vec<(Arc<Group>, Option<Edges>)>,
    /// Keeps the groups, so that no address comes round again.
    seen: BTreeMap<usize, Arc<Group>>,
    follows: F,
}

impl Walk {
    pub(super) fn new(root: &Arc<Group>, follows: fn(&Edge) -> bool) -> Self {
        Self { root: Some(Arc::clone(root)), ..Self::below(&Family::default(), follows) }
    }

    /// The group and all that are below it.
    pub(super) fn groups(root: &Arc<Group>) -> impl Iterator<Item = Arc<Group>> + use<> {
        Self::new(root, Edge::is_in_force).filter_map(|step| match step {
            Step::Enter(group, _) => Some(group),
            Step::Leave(_) => None,
        })
    }
}

impl<F> Walk<F> {
    /// Leaves out the group itself, which may be in its destructor.
    pub(super) fn below(family: &Family, follows: F) -> Self {
        let top = Vec::from_iter(family.edges()).into_iter();
        Self { root: None, top, path: Vec::new(), seen: BTreeMap::new(), follows }
    }

    fn enter(&mut self, group: Arc<Group>, by: Option<Arc<Edge>>) -> Step {
        self.path.push((Arc::clone(&group), None));
        Step::Enter(group, by)
    }
}

impl<F: Fn(&Edge) -> bool> Iterator for Walk<F> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        if let Some(root) = self.root.take() {
            return Some(self.enter(root, None));
        }
        let edges = self.path.last_mut().map_or(&mut self.top, |(group, edges)| {
            edges.get_or_insert_with(|| Vec::from_iter(group.family.edges()).into_iter())
        });
        let mut is_new = |child: &Arc<Group>| {
            self.seen.insert(Arc::as_ptr(child).addr(), Arc::clone(child)).is_none()
        };
        match edges.find(|edge| (self.follows)(edge) && is_new(&edge.child)) {
            Some(edge) => Some(self.enter(Arc::clone(&edge.child), Some(edge))),
            None => self.path.pop().map(|(group, _)| Step::Leave(group)),
        }
    }
}
