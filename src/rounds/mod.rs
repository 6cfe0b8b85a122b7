//! What every handle that outlasts an abort is made of: a signal for each round, listeners that
//! stay from round to round, and a way to follow a parent signal.

mod current;
mod following;
mod listeners;

pub(crate) use current::Rounds;
pub(crate) use following::Following;
pub(crate) use listeners::Listeners;
