//! `AbortController` and `AbortSignal` for any executor and for bare metal.

#![no_std]
#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]
// The `cfg` empties the crate, so that this error is the only one. An attribute survives that.
#![cfg_attr(
    not(any(target_has_atomic = "ptr", feature = "portable-atomic")),
    doc = compile_error!(
        "this target has no compare-and-swap: turn on the `portable-atomic` feature of `aborter`"
    )
)]
#![cfg(any(target_has_atomic = "ptr", feature = "portable-atomic"))]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[macro_use]
mod macros;

mod aborter;
mod adapt;
mod error;
#[cfg(all(test, aborter_loom))]
mod models;
mod operation;
mod raw;
mod signal;
mod time;

pub use aborter::{
    Abort, AbortGroup, Aborter, Attempt, CycleError, Idle, ReusableAborter, State, States, Tracked,
};
#[cfg(feature = "futures-sink")]
pub use adapt::SinkError;
pub use adapt::{
    AbortFutureExt, AbortIteratorExt, AbortStreamExt, Abortable, AbortableIo, Debounce, OnAbort,
    SwitchMap, UntilAborted,
};
pub use error::{AbortError, AbortResultExt, ErrorLike, Initiator, TimeoutError};
#[cfg(feature = "combinators")]
pub use operation::{All, AllSettled, Branches, Race, RaceOk};
pub use operation::{Operation, Pause, Run, Timed, TryRun, Untimed, run, try_run};
pub use signal::{
    AbortController, AbortGuard, AbortSignal, AbortWhen, Aborted, IntoSignal, Registration, Settled,
};
#[cfg(any(feature = "std", feature = "critical-section"))]
pub use time::{ClockSleep, Deadline, ManualClock};
pub use time::{DefaultTimer, TimeSource, Timer};
with_threads! {
    pub use time::SystemClock;
}

/// The extension traits, for `use aborter::prelude::*`.
pub mod prelude {
    pub use crate::{AbortFutureExt, AbortIteratorExt, AbortResultExt, AbortStreamExt};
}
