//! The report of which lines started a group's unfinished work.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::fmt;
use core::iter::from_fn;
use core::mem::take;
use core::panic::Location;

use super::AbortGroup;
use super::walk::groups_from;

impl AbortGroup {
    /// The work that is counted in this group and below it, by the line that started it. It is
    /// always kept, so there is nothing to turn on. See [`Outstanding`] for an example.
    pub fn outstanding(&self) -> Outstanding {
        let mut found = BinaryHeap::new();
        for group in groups_from(self.0.share()) {
            for line in group.lines() {
                found.push((line.location, line.permits()));
            }
        }
        // Equal lines leave the heap one after another, and are added up.
        let (mut largest_first, mut total) = (BinaryHeap::new(), 0);
        while let Some((location, pieces)) = found.pop() {
            total += pieces;
            if total > 0 && found.peek().is_none_or(|next| next.0 != location) {
                largest_first.push((take(&mut total), Reverse(location)));
            }
        }
        let lines = from_fn(|| largest_first.pop());
        Outstanding(lines.map(|(pieces, Reverse(location))| (location, pieces)).collect())
    }
}

/// Use this to tell an operator which work is stuck when a drain gives up. To learn that the work
/// is over, use [`AbortGroup::idle`]: this is a snapshot, and can miss work that moves from one
/// line or group to another while it is taken.
///
/// Each piece of work is in it once, under the line that called [`track`](AbortGroup::track),
/// [`busy`](AbortGroup::busy) or [`run`](AbortGroup::run).
///
/// ```
/// let group = aborter::AbortGroup::new();
/// assert_eq!(group.outstanding().to_string(), "nothing");
///
/// let _uploads = [(); 2].map(|()| group.busy());
/// let _mail = group.busy();
/// let stuck = group.outstanding();
/// println!("gave up on {stuck}"); // gave up on 2 from src/main.rs:5:39, 1 from src/main.rs:6:19
/// assert_eq!(stuck.len(), 3);
/// assert!(stuck.iter().map(|(_line, pieces)| pieces).eq([2, 1]));
/// ```
#[derive(Clone, Debug)]
pub struct Outstanding(Vec<(&'static Location<'static>, usize)>);

impl Outstanding {
    /// The number of pieces of work, on all lines together.
    pub fn len(&self) -> usize {
        self.iter().map(|(_, pieces)| pieces).sum()
    }

    /// Whether there is no work.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each line with its number of pieces, the most numerous first.
    pub fn iter(&self) -> impl Iterator<Item = (&'static Location<'static>, usize)> {
        self.0.iter().copied()
    }
}

impl fmt::Display for Outstanding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("nothing");
        }
        for (index, (location, pieces)) in self.iter().enumerate() {
            write!(f, "{}{pieces} from {location}", if index == 0 { "" } else { ", " })?;
        }
        Ok(())
    }
}
