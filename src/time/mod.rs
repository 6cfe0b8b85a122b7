//! Where time comes from: any sleep function, or one of the two clocks.

mod remaining;
mod timer;

pub use timer::{DefaultTimer, TimeSource, Timer};
pub(crate) use timer::{StartedTimeout, poll_sleep};

with_any_clock! {
    mod clock;

    pub use clock::{ClockSleep, Deadline, ManualClock};
}
with_default_clock! {
    pub use clock::SystemClock;
}
