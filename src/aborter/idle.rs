//! Counting a group's work in flight, and waiting until there is none.

use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;
use pin_project_lite::pin_project;

use super::family::{Edge, Step, Walk};
use super::group::Group;
use super::rounds::Rounds;
use crate::error::AbortError;
use crate::raw::shim::{Arc, AtomicUsize, SeqCst};
use crate::signal::{AbortSignal, Watch};

/// Two counts that only go up, so that a reader can tell that a group stayed idle while it read
/// the others. They are only compared for equality, and their difference is bounded by the count
/// of an `Arc`, so wrapping round does no harm.
#[derive(Default)]
pub(super) struct Tally {
    started: AtomicUsize,
    ended: AtomicUsize,
    /// A round ends whenever the group falls idle or leaves a parent.
    news: Rounds,
}

impl Tally {
    fn is_idle(&self) -> bool {
        self.ended.load(SeqCst) == self.started.load(SeqCst)
    }

    pub(super) fn notify(&self) {
        self.news.abort(&AbortError::new());
    }
}

/// One count in a group's tally.
struct Counted(Arc<Group>);

unwind_safe!(Counted);

impl Drop for Counted {
    fn drop(&mut self) {
        let tally = &self.0.tally;
        tally.ended.fetch_add(1, SeqCst);
        if tally.is_idle() {
            tally.notify();
        }
    }
}

pin_project! {
    /// The future of [`AbortGroup::track`](crate::AbortGroup::track).
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "futures do nothing unless polled"]
    pub struct Tracked<F> {
        // First, so that whatever it owns is gone by the time the group is idle.
        #[pin]
        future: Option<F>,
        counted: Option<Counted>,
    }
}

opaque_debug!(Tracked<F>, Idle);

impl<F> Tracked<F> {
    pub(super) fn new(group: Arc<Group>, future: F) -> Self {
        group.tally.started.fetch_add(1, SeqCst);
        Self { future: Some(future), counted: Some(Counted(group)) }
    }
}

impl<F: Future> Future for Tracked<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let mut this = self.project();
        let future = this.future.as_mut().as_pin_mut();
        let output =
            ready!(future.expect("a tracked future was polled after it finished").poll(cx));
        this.future.set(None);
        *this.counted = None;
        Poll::Ready(output)
    }
}

impl<F: Future> FusedFuture for Tracked<F> {
    fn is_terminated(&self) -> bool {
        self.future.is_none()
    }
}

/// The future of [`AbortGroup::idle`](crate::AbortGroup::idle). It is `Unpin`, fused and
/// cancel-safe.
#[must_use = "futures do nothing unless polled"]
pub struct Idle {
    /// `None` once it has finished.
    root: Option<Arc<Group>>,
    /// Aborts when the one busy group that we wait for falls idle, or is cut off from the root.
    news: Option<Watch<'static>>,
}

unwind_safe!(Idle);

impl Idle {
    pub(super) fn new(root: Arc<Group>) -> Self {
        Self { root: Some(root), news: None }
    }
}

impl Future for Idle {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { root, news } = &mut *self;
        while let Some(group) = root {
            if let Some(news) = news {
                ready!(news.poll_settled(cx));
            }
            *news = None;
            let census = Census::take(group);
            match census.busy() {
                Some(index) => *news = census.watch(index).map(Watch::of),
                None => *root = None,
            }
        }
        Poll::Ready(())
    }
}

impl FusedFuture for Idle {
    fn is_terminated(&self) -> bool {
        self.root.is_none()
    }
}

/// Every group at or below a root.
struct Census(Vec<Entry>);

struct Entry {
    group: Arc<Group>,
    ended: usize,
    /// The parent's index, and the edge from it.
    above: Option<(usize, Arc<Edge>)>,
}

impl Census {
    fn take(root: &Arc<Group>) -> Self {
        let (mut entries, mut path) = (Vec::new(), Vec::new());
        for step in Walk::new(root, Edge::is_in_force) {
            match step {
                Step::Enter(group, edge) => {
                    let above = path.last().copied().zip(edge);
                    path.push(entries.len());
                    entries.push(Entry { ended: group.tally.ended.load(SeqCst), group, above });
                }
                Step::Leave(_) => _ = path.pop(),
            }
        }
        Self(entries)
    }

    /// A group that is or was busy. With none, all were idle at once when the census ended.
    ///
    /// The choice is as good as random. So whatever the order in which n groups fall idle, about
    /// log n censuses are taken, rather than n.
    fn busy(&self) -> Option<usize> {
        let scramble = |index: &usize| (*index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let is_busy = |entry: &Entry| entry.group.tally.started.load(SeqCst) != entry.ended;
        (0..self.0.len()).filter(|&index| is_busy(&self.0[index])).max_by_key(scramble)
    }

    /// A signal for news of the group at `index` and of the way to it, unless there is news now.
    fn watch(&self, index: usize) -> Option<AbortSignal> {
        let up = |entry: &&Entry| entry.above.as_ref().map(|(parent, _)| &self.0[*parent]);
        let path = || core::iter::successors(Some(&self.0[index]), up);
        // Subscribe, then look; the other side changes, then notifies. All four are `SeqCst`.
        let news = AbortSignal::any(path().map(|entry| entry.group.tally.news.signal()));
        let linked =
            path().filter_map(|entry| entry.above.as_ref()).all(|(_, edge)| edge.is_in_force());
        (linked && !self.0[index].group.tally.is_idle()).then_some(news)
    }
}
