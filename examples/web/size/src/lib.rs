//! One request, with more and more of the library. Each feature adds an export.

use wasm_bindgen::prelude::*;
use web_sys::{RequestInit, Response};

/// The baseline, which uses nothing of the library.
#[wasm_bindgen]
pub async fn get(url: &str, signal: &web_sys::AbortSignal) -> Result<JsValue, JsValue> {
    let options = RequestInit::new();
    options.set_signal(Some(signal));
    let window = web_sys::window().ok_or("no window")?;
    Response::from(window.fetch_with_str_and_init(url, &options).await?).text()?.await
}

#[cfg(feature = "bridges")]
#[wasm_bindgen]
pub async fn bridged(url: &str, signal: &web_sys::AbortSignal) -> Result<JsValue, JsValue> {
    let signal = aborter::AbortSignal::from_web(signal);
    get(url, &signal.to_web()).await
}

#[cfg(feature = "search")]
#[wasm_bindgen]
pub async fn search(url: &str) -> Result<JsValue, JsValue> {
    use std::time::Duration;

    static SEARCH: aborter::Aborter = aborter::Aborter::new();
    SEARCH
        .run(async |signal| get(url, &signal.to_web()).await)
        .debounce(Duration::from_millis(250))
        .timeout(Duration::from_secs(2))
        .await
        .map_err(JsError::from)?
}
