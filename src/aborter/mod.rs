//! Controllers that outlast an abort: by attempts, by rounds, and for many things at once.

mod abort;
mod attempt;
mod attempts;
mod family;
mod group;
mod idle;
mod latest_wins;
mod listeners;
mod record;
mod reusable;
mod rounds;
mod states;

pub use abort::Abort;
pub use attempt::Attempt;
pub use family::CycleError;
pub use group::AbortGroup;
pub use idle::{Idle, Tracked};
pub use latest_wins::Aborter;
pub use reusable::ReusableAborter;
pub use states::{State, States};
