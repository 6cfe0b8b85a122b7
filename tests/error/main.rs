//! `AbortError`: what it holds, what it prints, and how it is found again.

mod building;
mod finding;
#[cfg(feature = "std")]
mod io_errors;
mod printing;
mod results;
#[cfg(feature = "std")]
mod timestamps;
#[cfg(all(feature = "std", not(aborter_lean)))]
mod wrappers;

use std::error::Error;
use std::fmt;

use aborter::{AbortController, AbortError, Initiator};

const INITIATORS: [Initiator; 8] = [
    Initiator::User,
    Initiator::System,
    Initiator::Timeout,
    Initiator::Superseded,
    Initiator::Debounce,
    Initiator::Dropped,
    Initiator::Sibling,
    Initiator::Custom("the watchdog"),
];

/// An error that has nothing to do with aborting.
#[derive(Debug, PartialEq)]
struct Fault(&'static str);

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Error for Fault {}

/// An error whose source is the one that it wraps.
#[derive(Debug)]
struct Layer<E>(E);

impl<E> fmt::Display for Layer<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a layer failed")
    }
}

impl<E: Error + 'static> Error for Layer<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}

/// The error of a plain `abort()` on the caller's line.
#[track_caller]
fn bare() -> AbortError {
    let controller = AbortController::new();
    controller.abort();
    controller.signal().error().unwrap()
}

/// One error of each form: bare, with only an initiator, with a message, and with a cause.
fn samples() -> [AbortError; 4] {
    [
        bare(),
        AbortError::new().with_initiator(Initiator::Superseded),
        AbortError::from("stopped"),
        AbortError::new().with_cause(Fault("disk full")),
    ]
}
