//! The one future behind `run`, `delay`, `timeout`, `grace`, `sleep` and the combinators.
//!
//! An [`Operation`] joins three parts: a scope, which owns the signal; a work, which says what
//! is done and what comes out; and a schedule, which says when.

mod builder;
#[cfg(feature = "combinators")]
mod combinators;
mod future;
mod run;
mod schedule;
mod scope;
mod sleep;
mod work;

pub use builder::Operation;
#[cfg(feature = "combinators")]
pub use combinators::{All, AllSettled, Branches, Limited, Race, RaceOk};
pub(crate) use run::Outcome;
pub use run::{Run, TryRun, run, try_run};
pub use schedule::{Timed, Untimed};
pub(crate) use scope::Scope;
pub use sleep::Pause;
pub(crate) use work::{Progress, Stage, Work};
