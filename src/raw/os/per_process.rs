//! A value that a forked child doesn't share with its parent.

use crate::raw::Lazy;

/// A value for each process, which `Id` tells apart. A child leaves its parent's value alone, since
/// a thread that the child doesn't have may have held a lock in it at the fork.
pub(crate) struct PerProcess<Id, T>(Lazy<(Id, T, Self)>);

impl<Id: Copy + PartialEq, T> PerProcess<Id, T> {
    pub(crate) const fn new() -> Self {
        Self(Lazy::new())
    }

    /// The value of the process `id`, which `make` makes at its first use.
    pub(crate) fn get(&self, id: Id, make: impl Fn() -> T) -> &T {
        let mut next = self;
        loop {
            let (owner, value, after_fork) =
                next.0.get_or_insert_with(|| (id, make(), Self::new()));
            if *owner == id {
                return value;
            }
            next = after_fork;
        }
    }
}
