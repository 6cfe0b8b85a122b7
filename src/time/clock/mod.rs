//! The clocks, with their sleeps, timeouts and deadlines.
//!
//! Every clock is a [queue](shared) and a driver that fires it. The *system clock* is the one that
//! the platform gives, in the module `driver`. The *default clock* is that, unless the thread
//! [has chosen](overrides) another.

/// Items for a default clock on Embassy's time, which is used only where there is no other.
macro_rules! with_embassy_clock {
    ($($item:item)*) => {
        without_system_clock! {$( #[cfg(feature = "embassy-time")] $item )*}
    };
}

mod choice;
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
mod timeout;
with_threads! {
    mod driver;
    mod overrides;
    pub use overrides::ClockGuard;
    #[cfg(feature = "tokio")]
    mod task;
    #[cfg(feature = "tokio")]
    mod tokio_time;
    #[cfg(feature = "tokio")]
    pub use tokio_time::follow_tokio_time;
}
with_web! {
    #[path = "web_driver.rs"]
    mod driver;
}
with_embassy_clock! {
    #[path = "embassy_driver.rs"]
    mod driver;
    mod task;
}
#[cfg(feature = "embassy-time")]
mod embassy_time;
#[cfg(feature = "embassy-time")]
pub use embassy_time::{EmbassyTime, follow_embassy_time};
with_default_clock! {
    mod default;
    mod grace;
}
with_system_clock! {
    mod system;
    pub use system::SystemClock;
}
without_default_clock! {
    /// There is no system clock. Its time can't be read, and no call that would start it compiles.
    mod driver {
        pub(super) fn timeline() -> &'static crate::raw::Timeline {
            crate::raw::Timeline::real()
        }

        pub(super) fn lane() -> &'static super::shared::Clock {
            unreachable!()
        }
    }
}

pub(crate) use choice::ClockChoice;
pub use choice::OwnClock;
pub use deadline::Deadline;
pub use manual::ManualClock;
pub use sleep::ClockSleep;
pub(crate) use timeout::Timeout;
with_threads! {
    #[cfg(feature = "tower")]
    mod idle;
    #[cfg(feature = "tower")]
    pub(crate) use {idle::IdleLimit, queue::AbortCause, timeout::Alarm};
}
