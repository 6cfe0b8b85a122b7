//! The branches that have started and not ended, and the order in which they are polled.
//!
//! A branch waits in line for its first poll, and then has a *seat*: a pinned place with a waker.
//! A seat is used again once its branch has ended, so branches that are ready at once share one.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use super::wakes::{SeatWaker, Wakes};
use crate::error::AbortError;
use crate::raw::{Controller, unwind};

/// What a branch has besides its future.
pub(super) struct Branch {
    /// The position of the branch's item in the input.
    pub(super) index: usize,
    pub(super) controller: Controller,
}

pub(super) struct Running<Fut> {
    /// This field drops first, so that dropping the futures doesn't wake the task.
    wakes: Option<Wakes>,
    seats: Vec<Seat<Fut>>,
    /// The seat that was left last. It links to the other seats that have no branch.
    vacant: Option<usize>,
    /// How many branches have started and not ended.
    len: usize,
    /// The branches that have had no poll, in input order.
    unpolled: VecDeque<(Fut, Branch)>,
    /// The numbers of the seats that have been woken and not yet polled. The next to poll is last.
    woken: Vec<usize>,
    /// The seat whose branch is being polled. After a panic, that is the branch that panicked.
    polling: Option<usize>,
}

struct Seat<Fut> {
    future: Pin<Box<Option<Fut>>>,
    branch: Option<Branch>,
    waker: SeatWaker,
    /// While this seat has no branch, the next seat that has none.
    next_vacant: Option<usize>,
}

impl<Fut: Future> Running<Fut> {
    pub(super) fn new() -> Self {
        let (seats, unpolled, woken) = Default::default();
        Self { wakes: None, seats, vacant: None, len: 0, unpolled, woken, polling: None }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn reserve(&mut self, more: usize) {
        // `more` is an iterator's hint, and an abort may come long before that many branches start.
        // So a failure to reserve is ignored.
        _ = self.unpolled.try_reserve(more);
    }

    pub(super) fn push(&mut self, future: Fut, branch: Branch) {
        self.unpolled.push_back((future, branch));
        self.len += 1;
    }

    /// Whether a branch is in line for a poll.
    pub(super) fn has_next(&self) -> bool {
        !self.unpolled.is_empty() || !self.woken.is_empty()
    }

    /// Puts the branches that have been woken in line. The line must be empty.
    pub(super) fn line_up_woken(&mut self) {
        if let Some(wakes) = &self.wakes {
            self.woken.extend(wakes.take(|number| &self.seats[number].waker));
        }
    }

    /// Polls the next branch in line. If the branch ends, returns its index and its output.
    #[inline]
    pub(super) fn poll_next(&mut self) -> Poll<(usize, Fut::Output)> {
        let Some(number) = self.seat_unpolled().or_else(|| self.next_woken()) else {
            return Poll::Pending;
        };
        let Seat { future, branch, waker, .. } = &mut self.seats[number];
        // A waker may outlive its branch, and wake an empty seat.
        let (Some(future), Some(Branch { index, .. })) = (future.as_mut().as_pin_mut(), &branch)
        else {
            return Poll::Pending;
        };
        self.polling = Some(number);
        let polled = future.poll(&mut Context::from_waker(waker.waker())).map(|it| (*index, it));
        if polled.is_ready() {
            self.end_polled();
        }
        self.polling = None;
        polled
    }

    /// Drops the branch whose poll has just ended it, or has panicked, if there is one.
    pub(super) fn end_polled(&mut self) {
        let Some(number) = self.polling.take() else { return };
        let seat = &mut self.seats[number];
        seat.next_vacant = self.vacant.replace(number);
        self.len -= 1;
        // The controller outlives the future, so that the signal is open while that is dropped.
        let _branch = seat.branch.take();
        seat.future.set(None);
    }

    #[inline]
    fn seat_unpolled(&mut self) -> Option<usize> {
        self.unpolled.front()?;
        let number = self.vacant.unwrap_or_else(|| self.add_seat());
        let (seat, (future, branch)) = (&mut self.seats[number], self.unpolled.pop_front()?);
        self.vacant = seat.next_vacant;
        seat.future.set(Some(future));
        seat.branch = Some(branch);
        Some(number)
    }

    #[inline(never)]
    fn add_seat(&mut self) -> usize {
        let waker = self.wakes.get_or_insert_with(Wakes::new).waker_for(self.seats.len());
        self.seats.push(Seat { future: Box::pin(None), branch: None, waker, next_vacant: None });
        self.seats.len() - 1
    }

    fn next_woken(&mut self) -> Option<usize> {
        self.woken.pop().inspect(|&number| self.seats[number].waker.reset())
    }

    /// Arranges for `task` to be woken when any branch is woken.
    pub(super) fn park(&mut self, task: &Waker) {
        self.wakes.iter().for_each(|wakes| wakes.park(task));
        // Without a limit, `unpolled` has held every branch, and will never be used again.
        self.unpolled.shrink_to(8);
    }

    /// Aborts every branch, in input order.
    pub(super) fn abort_all(&self, error: &AbortError) {
        let mut seated = Vec::from_iter(self.seats.iter().filter_map(|seat| seat.branch.as_ref()));
        seated.sort_unstable_by_key(|branch| branch.index);
        abort(seated.into_iter().chain(self.unpolled.iter().map(|(_, branch)| branch)), error);
    }

    /// Aborts and drops the branches that have had no poll. Tells whether there were any.
    pub(super) fn drop_unpolled(&mut self, error: &AbortError) -> bool {
        abort(self.unpolled.iter().map(|(_, branch)| branch), error);
        self.len -= self.unpolled.len();
        self.unpolled.drain(..).len() > 0
    }
}

fn abort<'a>(branches: impl Iterator<Item = &'a Branch>, error: &AbortError) {
    unwind::each(branches, |branch| {
        _ = branch.controller.hold().settle(Some(error.word().clone()))
    });
}
