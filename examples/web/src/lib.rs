//! A search box in which the latest keystroke wins, and cancels the `fetch` before it.
//!
//! `cargo run` in this directory builds the page and serves it. This file has all that concerns
//! aborting, and `page.rs` draws it.

mod page;

use std::time::Duration;

use aborter::{AbortError, AbortSignal, Aborter, Initiator};
use wasm_bindgen::prelude::*;
use web_sys::{RequestInit, Response};

use page::{Outcome, Row};

static SEARCH: Aborter = Aborter::new();

#[wasm_bindgen(start)]
fn start() {
    page::on_input(|query| wasm_bindgen_futures::spawn_local(search(query)));
}

async fn search(query: String) {
    let row = Row::add(&query);
    let url = format!(
        "/search?q={}&slowness={}",
        js_sys::encode_uri_component(&query),
        page::setting("slowness")
    );
    let result = SEARCH
        .run(|signal| {
            row.mark_sent();
            fetch_text(&url, signal)
        })
        .debounce(Duration::from_millis(page::setting("debounce")))
        .timeout(Duration::from_millis(page::setting("timeout")))
        .await;

    // An attempt that was superseded never gives `Ok`, so a stale answer can't reach the page.
    match result {
        Ok(Ok(hits)) => {
            row.end(Outcome::Won, &format!("{} found", hits.lines().count()));
            page::show_hits(&query, hits.lines());
        }
        Ok(Err(_)) => {
            row.end(Outcome::Failed, "the request failed");
            page::show_notice("The search failed. Is the server still running?");
        }
        Err(error) => {
            row.end(outcome_of(&error), &error.to_string());
            if error.is_timeout() {
                page::show_notice(&format!("No answer for “{query}” in time."));
            }
        }
    }
}

async fn fetch_text(url: &str, signal: AbortSignal) -> Result<String, JsValue> {
    // While this guard lives, an abort closes the connection, even in the middle of the body.
    let signal = signal.to_web();
    let options = RequestInit::new();
    options.set_signal(Some(&signal));
    let response = Response::from(page::window().fetch_with_str_and_init(url, &options).await?);
    if !response.ok() {
        return Err(response.status().into());
    }
    Ok(response.text()?.await?.as_string().unwrap_or_default())
}

fn outcome_of(error: &AbortError) -> Outcome {
    match error.initiator() {
        Initiator::Debounce => Outcome::Debounced,
        Initiator::Superseded => Outcome::Superseded,
        Initiator::Timeout => Outcome::TimedOut,
        _ => Outcome::Failed,
    }
}
