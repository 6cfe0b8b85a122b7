//! Goes through the graph of groups without changing it, and without recursion.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::iter;

use super::tree::Group;
use crate::raw::shim::Arc;

/// A number for each of some addresses. It serves as a set too, because each kind of B-tree adds
/// noticeably to the time of a build.
pub(super) type ByAddress = BTreeMap<usize, usize>;

/// Yields `start` and all that can be reached from it, each once. `add_next` adds an item's
/// neighbours to the list that it is given.
pub(super) fn reachable<T>(
    start: Arc<T>,
    mut add_next: impl FnMut(&T, &mut Vec<Arc<T>>),
) -> impl Iterator<Item = Arc<T>> {
    let (mut waiting, mut addresses) = (alloc::vec![start], ByAddress::new());
    // `seen` keeps the items alive, so that no new item can reuse an address in `addresses`.
    let mut seen: Vec<Arc<T>> = Vec::new();
    iter::from_fn(move || {
        if let Some(last) = seen.last() {
            add_next(last, &mut waiting);
        }
        let is_new = |item: &Arc<T>| addresses.insert(Arc::as_ptr(item).addr(), 0).is_none();
        let item = iter::from_fn(|| waiting.pop()).find(is_new)?;
        seen.push(Arc::clone(&item));
        Some(item)
    })
}

/// `top` and every group below it.
pub(super) fn groups_from(top: Arc<Group>) -> impl Iterator<Item = Arc<Group>> {
    reachable(top, |group, next| next.extend(group.linked_children()))
}
