//! Signals together with deadlines, operations, aborters and groups.

#![no_main]

use aborter_fuzz::{WHOLE_API, check};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(WHOLE_API, bytes));
