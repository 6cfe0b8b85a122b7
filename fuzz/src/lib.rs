//! The interpreter and the model of `tests/programs`, for the fuzz targets.
//!
//! ```sh
//! cargo +nightly fuzz run --no-trace-compares signal_trees -- -max_total_time=600 -max_len=400
//! cargo +nightly fuzz run --no-trace-compares whole_api -- -max_total_time=600 -max_len=400
//! cargo +nightly fuzz run --no-trace-compares work -- -max_total_time=600 -max_len=400
//! cargo +nightly fuzz run --no-trace-compares deadlines -- -max_total_time=600 -max_len=400
//! ```
//!
//! All run under AddressSanitizer. A failure prints the program's steps or its options, and
//! `cargo +nightly fuzz tmin` shortens it.

#[path = "../../tests/support/heap.rs"]
mod heap;
#[path = "../../tests/programs/interpreter/mod.rs"]
mod interpreter;
#[path = "../../tests/programs/model/mod.rs"]
mod model;
#[path = "../../tests/programs/work/mod.rs"]
mod work;

pub use interpreter::{SIGNAL_TREES, WHOLE_API};
pub use work::{run as run_work, run_deadlines};

/// Runs one program, and panics if the crate strays from the model or leaks.
pub fn check(steps: interpreter::Steps, bytes: &[u8]) {
    if let Err(report) = interpreter::run(steps, bytes) {
        panic!("\n{report}");
    }
}
