//! Handing a signal to JavaScript.

use std::cell::OnceCell;
use std::future::pending;

use aborter::{AbortController, AbortSignal, Aborter, WebSignal};
use futures_lite::future::poll_once;
use wasm_bindgen::prelude::*;

use crate::host::{SHORT, reason_of};

#[wasm_bindgen]
pub async fn test_to_web_follows_an_abort() {
    let controller = AbortController::new();
    let web = controller.signal().to_web();
    assert!(!web.aborted());
    assert_eq!(format!("{web:?}"), "WebSignal(AbortSignal(live))");
    controller.abort_with("enough");
    assert_eq!(reason_of(&web), ["AbortError", "aborted: enough"]);
}

#[wasm_bindgen]
pub async fn test_to_web_of_an_aborted_signal_is_aborted() {
    let web = AbortSignal::aborted_with("too late").to_web();
    assert_eq!(reason_of(&web), ["AbortError", "aborted: too late"]);
}

#[wasm_bindgen]
pub async fn test_to_web_of_a_signal_that_closes_stays_live() {
    let controller = AbortController::new();
    let (closing, closed) = (controller.signal().to_web(), AbortSignal::never().to_web());
    drop(controller);
    assert!(!closing.aborted() && !closed.aborted());
}

#[wasm_bindgen]
pub async fn test_to_web_alone_keeps_a_timeout_running() {
    let web = AbortSignal::timeout(SHORT).to_web();
    assert!(AbortSignal::from_web(&web).aborted().await.is_timeout());
    assert_eq!(reason_of(&web), ["TimeoutError", "timed out after 5ms"]);
}

#[wasm_bindgen]
pub async fn test_dropping_the_guard_unlinks_and_aborts_nothing() {
    let controller = AbortController::new();
    let web = web_sys::AbortSignal::clone(&controller.signal().to_web());
    assert!(!controller.is_aborted());
    controller.abort();
    assert!(!web.aborted());
}

/// The work owns the guard, and each of these endings drops the work.
#[wasm_bindgen]
pub async fn test_the_end_of_an_attempt_reaches_its_fetch() {
    async fn fetch(signal: AbortSignal, seen: &OnceCell<web_sys::AbortSignal>) {
        let web: WebSignal = signal.to_web();
        seen.set(web.clone()).unwrap();
        pending().await
    }

    let (search, seen) = (Aborter::new(), [const { OnceCell::new() }; 3]);
    search.run(|signal| fetch(signal, &seen[0])).timeout(SHORT).await.unwrap_err();

    let mut old = Box::pin(search.run(|signal| fetch(signal, &seen[1])));
    assert_eq!(poll_once(&mut old).await, None);
    let new = search.run(|signal| fetch(signal, &seen[2]));
    old.await.unwrap_err();
    assert_eq!(poll_once(new).await, None);

    assert_eq!(
        seen.map(|web| reason_of(web.get().unwrap())),
        [
            ["TimeoutError", "timed out after 5ms"],
            ["AbortError", "superseded by a newer attempt"],
            ["AbortError", "aborted because its owner was dropped"],
        ]
    );
}
