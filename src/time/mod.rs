//! Where time comes from: any sleep function, or one of this crate's clocks.

mod remaining;
mod timer;
mod timing;

pub use timer::{DefaultTimer, TimeSource, Timer};
pub(crate) use timing::Timing;

with_any_clock! {
    mod clock;

    pub use clock::*;
}
