//! [`ReusableAborter`], and the parts that it shares with the other handles that outlast an abort:
//! rounds, listeners, and a way to follow a signal.

mod following;
mod listeners;
mod reusable_aborter;
mod rounds;

pub(crate) use following::Following;
pub(crate) use listeners::Listeners;
pub use reusable_aborter::ReusableAborter;
pub(crate) use rounds::Rounds;
