//! Bridges to the world outside the crate: one module for each feature.

#[cfg(all(feature = "os-signals", any(unix, windows)))]
pub(crate) mod os_signals;

#[cfg(feature = "tokio-util")]
pub(crate) mod token;

with_threads! {
    #[cfg(feature = "tower")]
    pub mod tower;
}

with_web! {
    pub(crate) mod web;
}
