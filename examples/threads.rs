//! One signal stops worker threads and a child process, at a deadline or at Ctrl-C, with no async
//! code anywhere.
//!
//! Run it with `cargo run --example threads`, or add `60` to have a minute to press Ctrl-C.

use std::process::{Child, Command, ExitCode, ExitStatus};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use aborter::prelude::*;
use aborter::{AbortError, AbortSignal, Termination};

const USAGE: &str = "\
usage: threads [SECONDS]

Runs two threads and a child process until Ctrl-C, or for SECONDS, which is 0.5 by default.";

fn main() -> io::Result<ExitCode> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let limit = match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [] => Some(Duration::from_millis(500)),
        ["-h" | "--help"] => {
            println!("{USAGE}");
            return Ok(ExitCode::SUCCESS);
        }
        // This program is its own slow child process, so that it runs on any system.
        ["child"] => {
            thread::sleep(Duration::from_secs(3600));
            return Ok(ExitCode::SUCCESS);
        }
        [seconds] => seconds.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok()),
        _ => None,
    };
    let Some(limit) = limit else {
        eprintln!("{USAGE}");
        return Ok(ExitCode::from(2));
    };
    run(limit, Command::new(env::current_exe()?).arg("child")).map(ExitCode::from)
}

/// Works until Ctrl-C, SIGTERM or the end of `limit`, and gives the code to exit with.
pub fn run(limit: Duration, slow_command: &mut Command) -> io::Result<u8> {
    let started = Instant::now();
    let stop = AbortSignal::termination()?.with_timeout(limit);
    let child = slow_command.spawn()?;

    thread::scope(|scope| {
        scope.spawn(|| println!("searcher: got as far as the prime {}", largest_prime(&stop)));
        scope.spawn(|| println!("poller:   {}", poll_for_changes(&stop)));
        match wait_or_kill(child, &stop) {
            Ok(status) => println!("child:    finished with {status}"),
            Err(error) => println!("child:    {error}"),
        }
    });
    println!("all stopped after {:.0?}", started.elapsed());
    let how = stop.error().and_then(|error| error.reason::<Termination>().copied());
    Ok(how.map_or(0, Termination::exit_code))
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
