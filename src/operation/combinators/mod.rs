//! `all`, `all_settled`, `race` and `race_ok`: work that is many futures, each with its own signal.

mod branches;
mod in_order;
mod limited;
mod methods;
mod rules;
mod running;
mod set;
mod wakes;

pub use branches::Branches;
pub use limited::Limited;
pub use rules::{All, AllSettled, Race, RaceOk};
