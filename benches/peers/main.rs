//! Measures this crate beside its peers and prints a Markdown table for each layer.
//!
//! `cargo bench` runs every case in about 90 seconds; `cargo bench -- child park` runs those whose
//! names hold either word. The figures need two idle cores.

mod case;
mod cases;
mod contenders;
mod heap;
mod table;
mod task;
mod timing;

use std::{env, process::ExitCode, thread};

fn main() -> ExitCode {
    let (flags, words): (Vec<_>, Vec<_>) =
        env::args().skip(1).partition(|arg| arg.starts_with('-'));
    if !flags.iter().any(|flag| flag == "--bench") {
        eprintln!("nothing measured: this benchmark runs under `cargo bench`");
        return ExitCode::SUCCESS;
    }

    let mut layers = cases::all();
    for (_, cases) in &mut layers {
        cases.retain(|case| words.is_empty() || words.iter().any(|word| case.name.contains(word)));
    }
    layers.retain(|(_, cases)| !cases.is_empty());
    if layers.is_empty() {
        eprintln!("no case has any of {words:?} in its name");
        return ExitCode::FAILURE;
    }

    // glibc's allocator skips its locks until a second thread has started. Start one now, so that
    // a case costs the same whichever cases ran before it.
    thread::spawn(|| ()).join().expect("an empty thread can't panic");

    for (layer, cases) in &layers {
        table::print_head(layer);
        for case in cases {
            table::print_row(case, case.measure().as_deref());
        }
    }
    table::print_legend();
    ExitCode::SUCCESS
}
