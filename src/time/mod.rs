//! Where time comes from: any sleep function, or one of the two clocks.

mod timer;

pub use timer::{DefaultTimer, TimeSource, Timer};
