//! A signal that follows a JavaScript signal.

use core::panic::Location;

use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;

use super::reason;
use crate::raw::Controller;
use crate::raw::os::web::OnlyThread;
use crate::signal::AbortSignal;

impl AbortSignal {
    /// A signal that aborts when a JavaScript signal does. Use it in a function that JavaScript
    /// calls, so that the caller can cancel it as it would a `fetch`.
    ///
    /// ```no_run
    /// use aborter::AbortSignal;
    /// use std::time::Duration;
    /// use wasm_bindgen::prelude::*;
    ///
    /// #[wasm_bindgen]
    /// pub async fn wait_a_minute(signal: web_sys::AbortSignal) -> Result<(), JsError> {
    ///     Ok(AbortSignal::from_web(&signal).sleep(Duration::from_secs(60)).await?)
    /// }
    /// ```
    ///
    /// If `signal` has aborted already, so has the result. Otherwise this adds one listener to it,
    /// and removes that at the abort, or once the result, its clones, its children and its
    /// callbacks have all gone. As with any listener, an earlier one that calls
    /// `stopImmediatePropagation` hides the abort from it.
    ///
    /// # The error
    ///
    /// - A reason whose `name` is `TimeoutError` gives a [timeout](crate::AbortError::is_timeout).
    ///   JavaScript doesn't tell how long the limit is, so the error has no cause, and the signal
    ///   no [`remaining`](Self::remaining). Any other reason is from
    ///   [`Initiator::User`](crate::Initiator::User).
    /// - The message is the reason's `message`, or else `String(reason)`. There is none if that is
    ///   empty or throws.
    /// - The location is this call.
    #[must_use]
    #[track_caller]
    pub fn from_web(signal: &web_sys::AbortSignal) -> Self {
        let location = Location::caller();
        if signal.aborted() {
            return Self::aborted_with(reason::to_error(&signal.reason(), location));
        }
        // The listener owns a `Source`, which doesn't observe the Rust signal. So that signal
        // closes with its last observer, and then drops the listener that it keeps.
        let (raw, source) = Controller::new().into_signal_and_source();
        let hold = source.hold().clone();
        let target = signal.clone();
        let listener = AbortListener::add(signal, move || {
            // Any script can dispatch an `abort` event on a signal that is live.
            if target.aborted() {
                source
                    .hold()
                    .settle(Some(reason::to_error(&target.reason(), location).into_word()));
            }
        });
        hold.keep(OnlyThread::new(listener));
        Self { raw }
    }
}

/// Listens to a JavaScript signal until dropped. The listener's own call may drop it, which is safe
/// because wasm-bindgen frees a running closure only when the closure returns.
struct AbortListener {
    target: web_sys::AbortSignal,
    closure: Closure<dyn Fn()>,
}

impl AbortListener {
    fn add(target: &web_sys::AbortSignal, listener: impl Fn() + 'static) -> Self {
        // The closure is unwind safe: a signal's state is consistent wherever a callback can panic.
        let closure = Closure::<dyn Fn()>::own_assert_unwind_safe(listener);
        // Neither adding nor removing a listener throws when the listener is a function.
        _ = target.add_event_listener_with_callback("abort", closure.as_ref().unchecked_ref());
        Self { target: target.clone(), closure }
    }
}

impl Drop for AbortListener {
    fn drop(&mut self) {
        let function = self.closure.as_ref().unchecked_ref();
        _ = self.target.remove_event_listener_with_callback("abort", function);
    }
}
