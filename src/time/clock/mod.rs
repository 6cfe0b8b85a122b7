//! The two clocks, with their sleeps and deadlines.

mod deadline;
mod heap;
mod lock;
mod manual;
mod queue;
mod shared;
mod sleep;
with_threads! {
    mod driver;
    mod system;
    mod timeouts;
    pub use system::SystemClock;
}

pub use deadline::Deadline;
pub use manual::ManualClock;
pub use sleep::ClockSleep;
