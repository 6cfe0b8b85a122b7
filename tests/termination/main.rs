//! `AbortSignal::termination`, under real signals. Each test sends them to a process of its own,
//! which Miri can't start.

#![cfg(all(unix, feature = "os-signals", not(any(miri, aborter_loom, aborter_lean))))]

mod neighbours;
mod requests;
mod subject;
#[path = "../../examples/threads.rs"]
#[expect(dead_code, reason = "the test stands in for the example's `main`")]
mod threads;

use std::thread;

use aborter::{AbortSignal, Termination};

/// Waits for `signal`, and gives the code that its reason asks for.
fn exit_code(signal: &AbortSignal) -> u8 {
    signal.wait_blocking().unwrap().reason::<Termination>().unwrap().exit_code()
}

fn hang() -> ! {
    loop {
        thread::park();
    }
}

#[test]
fn the_threads_example_stops_on_ctrl_c() {
    let subject = subject::Subject::start(|| {
        let mut slow = std::process::Command::new("sleep");
        threads::run(std::time::Duration::from_secs(100), slow.arg("100")).unwrap()
    });
    subject.expect("nothing new");
    subject.send(libc::SIGINT);
    subject.expect("child:    aborted (Interrupt)");
    subject.expect("all stopped");
    assert_eq!(subject.wait().code(), Some(130));
}
