//! A count of work for each line of the program that starts some, and for each lane of threads.
//!
//! These counts are what `outstanding` reports. They also keep threads off the group's own
//! [tally](super::tally), in which a busy line counts as one. Until someone waits for the group
//! or for one above it, a line stays in the tally even with no work, so starting and ending work
//! touch nothing but the line.

use alloc::vec::Vec;
use core::panic::Location;
use core::ptr;

use super::tally::Tally;
use super::tree::{Group, GroupHandle};
use crate::raw::Lazy;
use crate::raw::shim::{Arc, AtomicUsize, SeqCst, lanes};

/// The bit of a line's word that is set while the group's tally counts the line.
const IN_TALLY: usize = 1;
/// One piece of work, in the bits above [`IN_TALLY`]. Each piece also has a count on the line's
/// `Arc`, which refuses to overflow before the line's word could.
const PIECE: usize = 2;

pub(super) struct Line {
    pub(super) location: &'static Location<'static>,
    word: AtomicUsize,
    /// The line's group. Counted work keeps the group alive through this, as a clone would.
    group: GroupHandle,
}

impl Line {
    /// Counts one piece of work. If this gives `false`, the caller must then
    /// [`enter_tally`](Self::enter_tally).
    #[inline]
    pub(super) fn start(&self) -> bool {
        // As an acquire, this addition pairs with the `fetch_or` in `enter_tally`.
        self.word.fetch_add(PIECE, SeqCst) & IN_TALLY != 0
    }

    pub(super) fn enter_tally(&self) {
        Tally::raise(&self.group.tally, || self.word.fetch_or(IN_TALLY, SeqCst) & IN_TALLY == 0);
    }

    #[inline]
    pub(super) fn end(&self) {
        // These two accesses pair with `keep_tallies_exact`: either that function finds this line
        // empty, or this thread sees `tally_is_read`.
        if self.word.fetch_sub(PIECE, SeqCst) == PIECE | IN_TALLY
            && self.group.tally_is_read.load(SeqCst)
        {
            self.leave_tally_if_empty();
        }
    }

    pub(super) fn leave_tally_if_empty(&self) {
        let leave = |word| (word == IN_TALLY).then_some(0);
        if self.word.fetch_update(SeqCst, SeqCst, leave).is_ok() {
            self.group.tally.lower();
        }
    }

    pub(super) fn pieces(&self) -> usize {
        self.word.load(SeqCst) / PIECE
    }
}

/// A group's lines, in a tree that only grows. The bits of a line's hash are its path.
#[derive(Default)]
pub(super) struct Lines(Lazy<LineNode>);

struct LineNode {
    lane: usize,
    line: Arc<Line>,
    below: [Lines; 4],
}

impl Group {
    /// The line for work that this thread starts at `location`.
    #[inline]
    pub(super) fn line(&self, location: &'static Location<'static>) -> &Arc<Line> {
        let lane = lanes::current();
        let key = (ptr::from_ref(location).addr() as u32).wrapping_add(lane as u32);
        let (mut lines, mut path) = (&self.lines, key.wrapping_mul(0x9E37_79B9));
        loop {
            let node = lines.0.get_or_insert_with(|| {
                let line = Line { location, word: AtomicUsize::new(0), group: self.handle.clone() };
                LineNode { lane, line: Arc::new(line), below: Default::default() }
            });
            if node.lane == lane && ptr::eq(node.line.location, location) {
                return &node.line;
            }
            lines = &node.below[(path >> 30) as usize];
            path = path.rotate_left(2);
        }
    }

    /// Every line that has counted work in this group.
    pub(super) fn lines(&self) -> impl Iterator<Item = &Line> {
        let mut nodes = Vec::from_iter(self.lines.0.get());
        core::iter::from_fn(move || {
            let node = nodes.pop()?;
            nodes.extend(node.below.iter().filter_map(|lines| lines.0.get()));
            Some(&*node.line)
        })
    }
}
