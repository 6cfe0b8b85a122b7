//! [`AbortGroup`]: its tree, its count of work, and its members.
//!
//! Groups form a graph without cycles, joined by [links](tree). An abort has one way down that
//! graph, the [`descent`]. A count of work has one way up, the [`tally`].

mod abort_group;
mod busy;
mod descent;
mod idle;
mod lines;
mod member;
mod nesting;
mod outstanding;
mod tally;
mod tree;
mod walk;

pub use abort_group::AbortGroup;
pub use busy::{Busy, Tracked};
pub use idle::Idle;
pub use member::Abort;
pub use nesting::CycleError;
pub use outstanding::Outstanding;
