//! [`Aborter`], for which the latest request wins, with its attempts and their states.

mod aborter;
mod attempt;
mod attempts;
mod audience;
mod record;
mod state;
mod states;
mod turn;

// The path starts with `self`, or the unit tests would also link the dev-dependency `aborter`.
pub use self::aborter::Aborter;
pub use attempt::Attempt;
pub use state::State;
pub use states::States;
pub use turn::Turn;
