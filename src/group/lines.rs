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
use crate::raw::shim::{SeqCst, lanes};
use crate::raw::{Counter, Issuer, Lazy, Permit, Watcher};

/// The value of a line's [`Counter`]. Each piece of work is a permit. The counter's flag is set
/// while the group's tally counts the line. It is watched once someone reads that tally, or the
/// group is dropped.
pub(super) struct Line {
    pub(super) location: &'static Location<'static>,
    /// The line's group. Counted work keeps the group alive through this, as a clone would.
    group: GroupHandle,
}

impl Line {
    fn enter_tally(line: &Counter<Self>) {
        // This load pairs with `keep_tallies_exact`: either that function finds this line, which
        // is in the group's tree already, or this thread sees `tally_is_read`.
        if line.group.tally_is_read.load(SeqCst) {
            line.watch();
        }
        Tally::raise(&line.group.tally, || line.set_flag());
    }

    /// Takes the line out of the tally if it has no work, now and whenever its last work ends.
    pub(super) fn leave_tally_when_empty(line: &Counter<Self>) {
        line.watch();
        Self::emptied(line);
    }
}

impl Watcher for Line {
    fn emptied(line: &Counter<Self>) {
        if line.clear_flag_if_empty() {
            line.group.tally.lower();
        }
    }
}

/// A group's lines, in a tree that only grows. The bits of a line's hash are its path.
#[derive(Default)]
pub(super) struct Lines(Lazy<LineNode>);

struct LineNode {
    key: LineKey,
    line: Issuer<Line>,
    below: [Lines; 4],
}

/// What tells one line from another: the address of its location, and a lane of threads.
#[derive(Clone, Copy, PartialEq)]
struct LineKey {
    location: usize,
    lane: usize,
}

impl Lines {
    /// The line with this key, or else the empty place where that line belongs.
    #[inline]
    fn find(&self, key: LineKey) -> Result<&Issuer<Line>, &Self> {
        let hash = (key.location as u32).wrapping_add(key.lane as u32).wrapping_mul(0x9E37_79B9);
        let (mut lines, mut path) = (self, hash);
        loop {
            let node = lines.0.get().ok_or(lines)?;
            if node.key == key {
                return Ok(&node.line);
            }
            lines = &node.below[(path >> 30) as usize];
            path = path.rotate_left(2);
        }
    }
}

impl Group {
    /// Counts one piece of work that this thread starts at `location`.
    #[inline(always)]
    pub(super) fn start_work(&self, location: &'static Location<'static>) -> Permit<Line> {
        let key = LineKey { location: ptr::from_ref(location).addr(), lane: lanes::current() };
        let line = self.lines.find(key).unwrap_or_else(|_| self.add_line(key, location));
        let (permit, is_in_tally) = line.issue();
        if !is_in_tally {
            Line::enter_tally(line);
        }
        permit
    }

    /// Adds the line with this key, unless another thread adds it first.
    #[cold]
    fn add_line(&self, key: LineKey, location: &'static Location<'static>) -> &Issuer<Line> {
        loop {
            match self.lines.find(key) {
                Ok(line) => return line,
                // Another line may take the place first. The next search then goes on below it.
                Err(place) => place.0.get_or_insert_with(|| {
                    let line = Issuer::new(Line { location, group: self.handle.clone() });
                    LineNode { key, line, below: Default::default() }
                }),
            };
        }
    }

    /// Every line that has counted work in this group.
    pub(super) fn lines(&self) -> impl Iterator<Item = &Counter<Line>> {
        let mut nodes = Vec::from_iter(self.lines.0.get());
        core::iter::from_fn(move || {
            let node = nodes.pop()?;
            nodes.extend(node.below.iter().filter_map(|lines| lines.0.get()));
            Some(&*node.line)
        })
    }
}
