//! Abort, close and drop use constant stack.

use aborter::{AbortController, AbortSignal};

use crate::pair;
use crate::support::many;
use crate::support::probe::on_a_small_stack;

const SIZE: usize = many(100_000);

/// The end of a chain under `root`, whose other handles are all gone.
fn chain(root: &AbortController) -> AbortSignal {
    (0..SIZE).fold(root.signal(), |parent, _| parent.child().signal())
}

#[test]
fn a_deep_chain_is_aborted() {
    on_a_small_stack(|| {
        let root = AbortController::new();
        let leaf = chain(&root);
        root.abort();
        assert!(leaf.is_aborted());
    });
}

#[test]
fn a_deep_chain_is_closed() {
    on_a_small_stack(|| {
        let root = AbortController::new();
        let leaf = chain(&root);
        drop(root);
        assert!(leaf.is_closed());
    });
}

#[test]
fn a_deep_chain_is_dropped_from_its_end() {
    on_a_small_stack(|| {
        let root = AbortController::new();
        drop(chain(&root));
        assert!(root.abort());
    });
}

#[test]
fn a_ladder_that_is_deep_and_wide_is_aborted() {
    on_a_small_stack(|| {
        let ((root, top), (_rail, rail)) = (pair(), pair());
        let leaf = (0..SIZE).fold(top, |parent, _| AbortSignal::any([&parent, &rail]));
        root.abort();
        assert!(leaf.is_aborted() && !rail.is_aborted());
    });
}
