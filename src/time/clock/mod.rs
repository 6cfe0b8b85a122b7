//! The two clocks, with their sleeps and deadlines.

mod deadline;
mod heap;
// On the web there is always a std to take the mutex from, even without the `std` feature.
#[cfg_attr(
    all(feature = "web", target_family = "wasm", target_os = "unknown"),
    path = "lock/mutex.rs"
)]
mod lock;
mod manual;
mod queue;
mod shared;
mod sleep;
with_threads! {
    mod driver;
}
with_web! {
    #[path = "web_driver.rs"]
    mod driver;
}
with_default_clock! {
    mod system;
    mod timeouts;
    pub use system::SystemClock;
}

pub use deadline::Deadline;
pub use manual::ManualClock;
pub use sleep::ClockSleep;
