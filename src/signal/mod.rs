//! The signal, its controller, and the ways to wait for it or be called back by it.

mod abort_signal;
mod abort_when;
mod controller;
mod deriving;
mod guard;
mod registration;
mod wait;
mod waiter;

with_threads! {
    mod blocking;
}

pub use abort_signal::AbortSignal;
pub use abort_when::AbortWhen;
pub use controller::AbortController;
pub use guard::AbortGuard;
pub use registration::Registration;
pub(crate) use registration::Revoke;
pub use wait::{Aborted, Settled, SignalFuture};
pub use waiter::IntoSignal;
pub(crate) use waiter::{ChangeWaiter, SignalWaiter};
