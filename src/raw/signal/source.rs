//! The pointer that a clock keeps to a signal that it is going to abort.

use super::handle::{Controller, Signal};
use super::node::Hold;

/// Can abort a node, and keeps it open, but doesn't observe it.
pub(crate) struct Source(Hold);

impl Source {
    pub(crate) fn hold(&self) -> &Hold {
        &self.0
    }
}

impl Drop for Source {
    #[inline]
    fn drop(&mut self) {
        self.0.release_source();
    }
}

impl Controller {
    pub(crate) fn source(&self) -> Source {
        let hold = self.hold().clone();
        self.add_source();
        Source(hold)
    }

    pub(crate) fn into_signal_and_source(self) -> (Signal, Source) {
        let hold = self.hold().clone();
        (self.into_signal_and_share(), Source(hold))
    }
}

with_default_clock! {
    impl Source {
        /// Takes over a share in the node's `sources` that is counted already, and that nobody else
        /// will give up. A shielded node has such a share once its parent has aborted: the
        /// parent's.
        pub(crate) fn inherit(hold: Hold) -> Self {
            Self(hold)
        }
    }
}
