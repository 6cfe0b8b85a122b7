//! A simulated stepper motor with an encoder.

use embassy_time::Timer;
use portable_atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

static POSITION: AtomicU32 = AtomicU32::new(0);
static JAMMED: AtomicBool = AtomicBool::new(false);

/// Takes a step, and waits for the encoder to confirm it: for 5 ms, or for ever when jammed.
pub async fn step() {
    if JAMMED.load(Relaxed) {
        core::future::pending().await
    }
    Timer::after_millis(5).await;
    POSITION.add(1, Relaxed);
}

/// The steps taken so far.
pub fn position() -> u32 {
    POSITION.load(Relaxed)
}

/// Blocks the shaft, or frees it.
pub fn set_jammed(jammed: bool) {
    JAMMED.store(jammed, Relaxed);
}
