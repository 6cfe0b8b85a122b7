//! One deadline stops worker threads and a child process, with no async code anywhere.
//!
//! Run it with `cargo run --example threads`.

use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use aborter::prelude::*;
use aborter::{AbortError, AbortSignal};

fn main() -> io::Result<()> {
    // This program is its own slow child process, so that it runs on any system.
    if env::args().nth(1).as_deref() == Some("child") {
        thread::sleep(Duration::from_secs(60));
        return Ok(());
    }

    let started = Instant::now();
    let child = Command::new(env::current_exe()?).arg("child").spawn()?;
    let deadline = AbortSignal::timeout(Duration::from_millis(500));

    thread::scope(|scope| {
        scope.spawn(|| println!("searcher: got as far as the prime {}", largest_prime(&deadline)));
        scope.spawn(|| println!("poller:   {}", poll_for_changes(&deadline)));
        match wait_or_kill(child, &deadline) {
            Ok(status) => println!("child:    finished with {status}"),
            Err(error) => println!("child:    {error}"),
        }
    });
    println!("all stopped after {:.0?}", started.elapsed());
    Ok(())
}

/// Busy work: the iterator ends at the abort, and the best answer so far is kept.
fn largest_prime(signal: &AbortSignal) -> u64 {
    let is_prime = |n: &u64| (2..=n.isqrt()).all(|divisor| n % divisor != 0);
    (3..).until_aborted(signal).filter(is_prime).last().unwrap_or(2)
}

/// Idle work: the abort cuts its sleep short.
fn poll_for_changes(signal: &AbortSignal) -> AbortError {
    loop {
        println!("poller:   nothing new");
        if let Err(error) = signal.sleep_blocking(Duration::from_millis(300)) {
            return error;
        }
    }
}

/// Waits for `child`. If the signal aborts first, kills it and fails with the abort.
fn wait_or_kill(mut child: Child, signal: &AbortSignal) -> io::Result<ExitStatus> {
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if let Err(error) = signal.sleep_blocking(Duration::from_millis(20)) {
            child.kill()?;
            child.wait()?;
            return Err(error.into());
        }
    }
}
