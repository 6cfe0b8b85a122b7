//! What `remaining` promises, in trees of timeouts and graces.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    aborter_fuzz::run_deadlines(bytes);
});
