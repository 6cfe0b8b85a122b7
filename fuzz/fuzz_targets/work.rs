//! The combinators and the stream adapters.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    aborter_fuzz::run_work(bytes);
});
