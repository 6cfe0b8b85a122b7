//! Starting the library's own threads, and putting a thread to sleep.

use std::io;
use std::sync::{Arc, Barrier};
use std::thread::{self, Thread};
use std::time::Duration;

use super::unix::{with_signals_blocked, without_fork};

/// Whether the target has threads. WASI has a clock but may have none. Parking returns at once
/// there, so a loop that parks would spin. No other thread could unpark, so a sleep does the job.
const HAS_THREADS: bool = cfg!(any(not(target_family = "wasm"), target_feature = "atomics"));

/// Starts a thread that takes none of the process's signals, and runs `work` on it.
///
/// A starting thread holds locks inside std, which a forked child would find taken for ever. So
/// this returns only once the thread is running, and a `fork` on another thread waits for that.
pub(crate) fn spawn_background(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<Thread> {
    let started = Arc::new(Barrier::new(2));
    let is_running = Arc::clone(&started);
    let run = move || {
        is_running.wait();
        drop(is_running);
        work();
    };
    without_fork(|| {
        let handle = with_signals_blocked(|| thread::Builder::new().name(name.into()).spawn(run))?;
        started.wait();
        Ok(handle.thread().clone())
    })
}

pub(crate) fn park() {
    if HAS_THREADS { thread::park() } else { thread::sleep(Duration::from_secs(3600)) }
}

pub(crate) fn park_timeout(duration: Duration) {
    if HAS_THREADS { thread::park_timeout(duration) } else { thread::sleep(duration) }
}
