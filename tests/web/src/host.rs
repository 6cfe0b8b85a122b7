//! The helpers of `js/host.js`, which also watches the host's timers and listeners.

use std::time::Duration;

use wasm_bindgen::prelude::*;
use web_sys::{AbortController, AbortSignal, DomException};

pub const SHORT: Duration = Duration::from_millis(5);
/// No test runs for this long.
pub const HOUR: Duration = Duration::from_secs(3600);

#[wasm_bindgen(js_namespace = testHost)]
extern "C" {
    pub fn fail(message: &str);
    /// `performance.now()`.
    pub fn now() -> f64;
    /// Waits on a timer that isn't watched.
    pub async fn pause(millis: u32);
    /// The delays that were given to the timers that are still set.
    #[wasm_bindgen(js_name = pendingDelays)]
    pub fn pending_delays() -> Vec<f64>;
    /// Moves `performance.now()` forward, and fires the timers that are set, whether due or not.
    /// Gives the number of them that threw.
    #[wasm_bindgen(js_name = skipAndFire)]
    pub fn skip_and_fire(millis: f64) -> u32;
    #[wasm_bindgen(js_name = listenerCount)]
    pub fn listener_count(signal: &AbortSignal) -> u32;
    /// The value of a JavaScript expression.
    pub fn evaluate(source: &str) -> JsValue;
    /// Throws through the Rust code that called it.
    pub fn raise();
}

pub fn controller() -> AbortController {
    AbortController::new().unwrap()
}

/// The name and the message of the `DOMException` that `signal` has aborted with.
#[track_caller]
pub fn reason_of(signal: &AbortSignal) -> [String; 2] {
    let reason: DomException = signal.reason().dyn_into().expect("a DOMException");
    [reason.name(), reason.message()]
}

/// Adds a JavaScript listener for good.
pub fn listen(signal: &AbortSignal, listener: impl FnOnce() + 'static) {
    let function = Closure::once_into_js(listener);
    signal.add_event_listener_with_callback("abort", function.unchecked_ref()).unwrap();
}
