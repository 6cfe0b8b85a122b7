//! Does what its one argument names. `run.mjs` runs it, and judges the result.

use std::future::pending;
use std::time::{Duration, Instant};

use aborter::{AbortController, AbortSignal};

const SHORT: Duration = Duration::from_millis(50);

fn main() {
    let operation = || aborter::run(|_| pending::<()>()).timeout(SHORT);
    match std::env::args().nth(1).as_deref() {
        Some("default-clock") => drop(AbortSignal::never().block_on(operation())),
        Some("own-timer") => {
            let timer = |duration| async move { std::thread::sleep(duration) };
            let result = AbortSignal::never().block_on(operation().timer(timer));
            assert!(result.unwrap().unwrap_err().is_timeout());
        }
        Some("sleep") => {
            let (controller, start) = (AbortController::new(), Instant::now());
            controller.signal().sleep_blocking(SHORT).unwrap();
            assert!(start.elapsed() >= SHORT);
        }
        other => panic!("there is no case called {other:?}"),
    }
}
