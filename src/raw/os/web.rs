//! Calls to a JavaScript host. They use only globals that a window, a worker and Node all have.

use core::time::Duration;

use wasm_bindgen::prelude::{Closure, JsCast, JsValue, wasm_bindgen};

#[cfg(target_feature = "atomics")]
compile_error!(
    "the `web` feature of `aborter` doesn't work with wasm threads (the target feature `atomics`): \
     any thread can abort or drop a signal, but a JavaScript timer or signal belongs to the thread \
     that made it. Turn `web` off, and pass a sleep function to `.timer(..)`"
);

/// Lets a signal, which is `Send`, own JavaScript values, which must stay on their thread.
pub(crate) struct OnlyThread<T>(T);

// SAFETY: without the target feature `atomics` a module has one thread, and with it this file
// doesn't compile.
unsafe impl<T> Send for OnlyThread<T> {}

impl<T> OnlyThread<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(value)
    }

    pub(crate) fn into_inner(self) -> T {
        self.0
    }
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = performance, js_name = now)]
    fn performance_now() -> Result<f64, JsValue>;

    /// Returns the timer's handle, which is a number in a browser and an object in Node.
    #[wasm_bindgen(catch, js_name = setTimeout)]
    fn set_timeout(callback: &JsValue, millis: i32) -> Result<JsValue, JsValue>;

    #[wasm_bindgen(js_name = clearTimeout)]
    fn clear_timeout(handle: &JsValue);

    /// JavaScript's `String(value)`, which runs the value's own `toString` and so may throw.
    #[wasm_bindgen(catch, js_name = String)]
    pub(crate) fn stringify(value: &JsValue) -> Result<JsValue, JsValue>;
}

/// The host's monotonic time, or `None` if it has no `performance.now`.
pub(crate) fn now() -> Option<Duration> {
    performance_now().ok().map(|millis| Duration::from_nanos((millis * 1e6).round() as u64))
}

/// Whether the host is Cloudflare's workerd, where a timer belongs to the request that set it.
pub(crate) fn is_workerd() -> bool {
    // No other host has this global. `navigator.userAgent` would depend on a worker's settings.
    js_sys::Reflect::has(&js_sys::global(), &"WebSocketPair".into()).unwrap_or(false)
}

/// A call of `setTimeout`. Dropping it clears the timer.
pub(crate) struct HostTimer(JsValue);

impl HostTimer {
    /// Has the host run `callback(id)` after about `delay`. The callback must check the time: hosts
    /// may be a little early, and a delay is cut to the 2³¹ − 1 ms that they can count.
    ///
    /// # Panics
    /// If the host has no `setTimeout`.
    pub(crate) fn set(callback: &Closure<dyn Fn(f64)>, id: f64, delay: Duration) -> Self {
        let function: &js_sys::Function = callback.as_ref().unchecked_ref();
        let bound = function.bind1(&JsValue::NULL, &id.into());
        let millis = delay.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(i32::MAX);
        let Ok(handle) = set_timeout(&bound, millis) else {
            panic!("the default clock needs `setTimeout`: pass a sleep function to `.timer(..)`");
        };
        Self(handle)
    }
}

impl Drop for HostTimer {
    fn drop(&mut self) {
        clear_timeout(&self.0);
    }
}
