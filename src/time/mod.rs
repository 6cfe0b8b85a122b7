//! Where time comes from: any sleep function, or one of the two clocks.

#[cfg(any(feature = "std", feature = "critical-section"))]
mod clock;
mod remaining;
mod timer;

#[cfg(any(feature = "std", feature = "critical-section"))]
pub use clock::{ClockSleep, Deadline, ManualClock};
pub use timer::{DefaultTimer, TimeSource, Timer};
pub(crate) use timer::{Limit, poll_sleep};
with_threads! {
    pub use clock::SystemClock;
}
