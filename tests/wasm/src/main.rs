//! On `wasm32-unknown-unknown`, std panics when asked for the time or a thread. Nothing here may
//! reach either.

mod host;

use std::future::pending;
use std::time::Duration;

use aborter::{AbortError, Aborter, Initiator, ManualClock, TimeoutError};
use futures_lite::future::zip;

use host::{log, sleep};

const SHORT: Duration = Duration::from_millis(5);

fn main() {
    std::panic::set_hook(Box::new(|panic| log(&panic.to_string())));
    host::start(async {
        the_newest_attempt_wins().await;
        a_javascript_timer_times_work_out().await;
        an_error_keeps_its_message().await;
        a_manual_clock_fires_deadlines();
    });
}

async fn the_newest_attempt_wins() {
    let search = Aborter::new();
    let attempt = |query| search.run(move |_| async move { query }).debounce(SHORT).timer(sleep);
    let (old, new) = zip(attempt("a"), async { attempt("ab").await }).await;
    assert_eq!(logged(old).initiator(), Initiator::Debounce);
    assert_eq!(new, Ok("ab"));
}

async fn a_javascript_timer_times_work_out() {
    let error = logged(Aborter::new().run(|_| pending::<()>()).timeout(SHORT).timer(sleep).await);
    assert_eq!(error.cause::<TimeoutError>().map(TimeoutError::duration), Some(SHORT));
    assert_eq!(error.timestamp(), None);
}

async fn an_error_keeps_its_message() {
    let upload = Aborter::new();
    let leave = async {
        sleep(SHORT).await.unwrap();
        assert!(upload.abort_with("the user left the page"));
    };
    let error = logged(zip(upload.run(|_| pending::<()>()), leave).await.0);
    assert_eq!(error.message(), Some("the user left the page"));
    assert_eq!(error.timestamp(), None);
}

fn a_manual_clock_fires_deadlines() {
    let clock = ManualClock::new();
    let signal = clock.timeout(SHORT);
    assert!(!signal.is_aborted());
    clock.advance(SHORT);
    assert!(logged(signal.check()).is_timeout());
}

#[track_caller]
fn logged<T: std::fmt::Debug>(outcome: Result<T, AbortError>) -> AbortError {
    let error = outcome.expect_err("the work should have been aborted");
    log(&format!("{error} ({:?}, from {})", error.initiator(), error.location()));
    error
}
