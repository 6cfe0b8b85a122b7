//! The types that you seldom need to name: futures, streams, guards, and the parts of an operation.
//!
//! Each comes from a method of something on the [front page](crate), and is described there.

#[cfg(feature = "futures-sink")]
pub use crate::adapt::SinkError;
pub use crate::adapt::{Abortable, Debounce, OnAbort, PreferReady, SwitchMap, UntilAborted};
#[cfg(feature = "tokio-util")]
pub use crate::bridge::token::TokenGuard;
pub use crate::error::ErrorLike;
pub use crate::group::{CycleError, Idle, Tracked};
pub use crate::latest::{Attempt, States};
#[cfg(feature = "combinators")]
pub use crate::operation::{All, AllSettled, Branches, Limited, Race, RaceOk};
pub use crate::operation::{Pause, Run, Timed, TryRun, Untimed};
pub use crate::signal::{AbortWhen, Aborted, IntoSignal, Settled, SignalFuture};
pub use crate::time::DefaultTimer;
#[cfg(feature = "embassy-time")]
pub use crate::time::EmbassyTime;
with_any_clock! {
    pub use crate::time::ClockSleep;
}
with_threads! {
    pub use crate::time::ClockGuard;
}
