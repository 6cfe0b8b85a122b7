//! What an abort says about itself, and how to recognise it among other errors.

mod abort_error;
#[cfg(feature = "defmt")]
mod defmt;
mod details;
mod initiator;
#[cfg(feature = "std")]
mod io;
mod origin;
mod result;
mod timeout;

pub use abort_error::AbortError;
pub use initiator::Initiator;
pub use result::{AbortResultExt, ErrorLike};
pub use timeout::TimeoutError;
