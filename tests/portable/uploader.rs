//! A small library with no `cfg` and no timer in it, which retries within a deadline and cleans up
//! under a grace. This one file runs under tokio's paused time, in the browser and on both boards.

use core::cell::Cell;
use core::future::pending;
use core::time::Duration;

use aborter::prelude::*;
use aborter::{AbortError, AbortSignal};

/// Long enough that a busy browser's lateness changes no event.
const STEP: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Tried,
    TryTimedOut,
    GaveUpInTime,
    Aborted,
    DeletedPart,
    CleanUpTimedOut,
}

/// Uploads to a server that never answers, and then tries to delete what it has sent.
pub async fn upload(signal: &AbortSignal, note: impl Fn(Event)) -> Result<(), AbortError> {
    let (one_try, pause) = (STEP.saturating_mul(2), STEP);
    let clean_up = signal.with_grace(STEP.saturating_mul(4));
    loop {
        note(Event::Tried);
        if signal.run(|_| pending::<()>()).timeout(one_try).await.is_err_and(|it| it.is_timeout()) {
            note(Event::TryTimedOut);
        }
        if signal.remaining().is_some_and(|left| left < pause + one_try) {
            note(Event::GaveUpInTime);
            break;
        }
        signal.sleep(pause).await?;
    }

    let error = signal.aborted().await;
    note(Event::Aborted);
    clean_up.sleep(STEP).await?;
    note(Event::DeletedPart);
    // The grace has less time left than this limit of its own.
    let last_part = clean_up.with_timeout(STEP.saturating_mul(100));
    let has_the_grace = last_part.remaining().is_some_and(|left| left <= STEP.saturating_mul(3));
    if pending::<()>().abortable(last_part).await == Err(error.clone()) && has_the_grace {
        note(Event::CleanUpTimedOut);
    }
    Err(error)
}

/// Runs the library on the default clock, and panics unless it gives these events in this order.
pub async fn check() {
    use Event::*;

    let tries = [Tried, TryTimedOut, Tried, TryTimedOut, Tried, TryTimedOut];
    let ending = [GaveUpInTime, Aborted, DeletedPart, CleanUpTimedOut];
    let (expected, seen) = (|index| tries.iter().chain(&ending).nth(index), Cell::new(0));
    let note = |event| assert_eq!(Some(&event), expected(seen.replace(seen.get() + 1)));
    let outcome = upload(&AbortSignal::timeout(STEP.saturating_mul(10)), note).await;
    assert!(outcome.is_err_and(|error| error.is_timeout()));
    assert_eq!(expected(seen.get()), None);
}
