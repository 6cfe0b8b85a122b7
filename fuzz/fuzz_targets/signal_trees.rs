//! Signals, controllers, waits and callbacks.

#![no_main]

use aborter_fuzz::{SIGNAL_TREES, check};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(SIGNAL_TREES, bytes));
