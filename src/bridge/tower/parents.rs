//! The signals that a layer's requests descend from.

use core::panic::Location;

use crate::group::{AbortGroup, Busy};
use crate::raw::shim::lanes;
use crate::raw::{Controller, Latest};
use crate::signal::AbortSignal;

/// A layer's group, with a child of the group's round for each lane of threads. A request descends
/// from its lane's child, so it writes to nothing that the other lanes use, not even the count on
/// a grace above.
pub(super) struct RequestParents {
    pub(super) group: AbortGroup,
    lanes: [LaneParent; lanes::COUNT],
}

unwind_safe!(RequestParents);

/// It is aligned so that no two lanes share a pair of cache lines.
#[derive(Default)]
#[repr(align(128))]
struct LaneParent(Latest<RoundChild>);

struct RoundChild {
    round: AbortSignal,
    child: AbortSignal,
}

impl RequestParents {
    pub(super) fn new(group: &AbortGroup) -> Self {
        Self { group: group.clone(), lanes: Default::default() }
    }

    /// Counts a request, and calls `start` with a signal that aborts with the group's round.
    #[inline]
    pub(super) fn admit<T>(
        &self,
        location: &'static Location<'static>,
        start: impl FnOnce(&AbortSignal) -> T,
    ) -> (Busy, T) {
        // The request is counted before it gets its signal, so that a shutdown either waits for the
        // request or aborts it before it starts.
        let busy = self.group.busy_at(location);
        let lane = &self.lanes[lanes::current()].0;
        let old = lane.load();
        let renewed;
        let parent = match &old {
            Some(old) if self.group.is_current(&old.round) => &old.child,
            _ => {
                let round = self.group.signal();
                renewed = AbortSignal { raw: Controller::stand_in_for(&round.raw).into_signal() };
                lane.replace(old.as_ref(), Some(RoundChild { round, child: renewed.clone() }));
                &renewed
            }
        };
        (busy, start(parent))
    }
}
