use core::panic::Location;
use core::pin::Pin;
use core::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::attempts::Attempts;
use super::record::{Phase, Record};
use crate::error::AbortError;
use crate::operation::{Operation, Scope, Work};
use crate::raw::Lease;
use crate::raw::shim::{Arc, Relaxed};

pin_project! {
    /// The work of [`Aborter::run`](crate::Aborter::run): `W`, if it is still the newest when
    /// it ends.
    pub struct Attempt<W> {
        #[pin]
        work: W,
        ticket: Ticket,
    }
}

opaque_debug!(Attempt<W>);

struct Ticket {
    attempts: Arc<Attempts>,
    record: Lease<Record>,
}

unwind_safe!(Ticket);

impl<W> Attempt<W> {
    #[track_caller]
    pub(super) fn start(attempts: Arc<Attempts>, work: W) -> Operation<Self> {
        let (ticket, scope) = Ticket::issue(attempts);
        Operation::new(scope, Self { work, ticket })
    }
}

impl Ticket {
    #[track_caller]
    fn issue(attempts: Arc<Attempts>) -> (Self, Scope) {
        // If a listener panics, the scope is dropped first, while its abort can still be reported.
        let scope = Scope::new(&attempts.parent);
        let record = attempts.begin(Record::new(scope.hold().clone(), Location::caller()));
        (Self { attempts, record }, scope)
    }
}

impl<W: Work> Work for Attempt<W> {
    type Value = W::Value;
    type Output = W::Output;

    fn poll(self: Pin<&mut Self>, scope: &Scope, cx: &mut Context<'_>) -> Poll<W::Value> {
        self.project().work.poll(scope, cx)
    }

    fn stop(self: Pin<&mut Self>, scope: &Scope) {
        self.project().work.stop(scope);
    }

    fn conclude(self: Pin<&mut Self>, outcome: Result<W::Value, AbortError>) -> W::Output {
        let this = self.project();
        let Ticket { attempts, record } = this.ticket;
        this.work.conclude(outcome.and_then(|value| {
            let phase = if W::is_rejection(&value) { Phase::Rejected } else { Phase::Fulfilled };
            attempts.finish(record, phase).map(|()| value)
        }))
    }

    fn set_waiting(&self, waiting: bool) {
        self.ticket.record.waiting.store(waiting, Relaxed);
    }
}
