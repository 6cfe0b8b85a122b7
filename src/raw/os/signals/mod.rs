//! Hearing that the process has been asked to stop.
//!
//! Each system has an `on_first_request`, which calls a function on a dedicated thread. The signal
//! handler only wakes that thread, or ends the process at a second Ctrl-C. So a function that never
//! returns can't keep the process alive.

mod requests;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub(crate) use requests::{ProcessId, StopRequest};
#[cfg(unix)]
pub(crate) use unix::{die_of, on_first_request};
#[cfg(windows)]
pub(crate) use windows::on_first_request;
