//! Translates between an [`AbortError`] and the `reason` of a JavaScript signal.

use alloc::string::{String, ToString};
use core::panic::Location;

use js_sys::Reflect;
use wasm_bindgen::JsValue;
use web_sys::DomException;

use crate::error::{AbortError, Initiator};
use crate::raw::os::web::stringify;

/// The name that the web gives the reason of a timeout.
const TIMEOUT: &str = "TimeoutError";

/// Turns a JavaScript reason into an error. A reason can be any value, even one that throws when it
/// is read. Only its text is kept, so the error holds no JavaScript value.
pub(super) fn to_error(reason: &JsValue, location: &'static Location<'static>) -> AbortError {
    let is_timeout = text_property(reason, "name").is_some_and(|name| name == TIMEOUT);
    let initiator = if is_timeout { Initiator::Timeout } else { Initiator::User };
    let error = AbortError::at(location, initiator);
    let message =
        text_property(reason, "message").or_else(|| stringify(reason).ok().as_ref().and_then(text));
    match message {
        Some(message) => error.with_message(message),
        None => error,
    }
}

/// Turns `error` into a `DOMException`. If the host throws instead, returns what it threw.
pub(super) fn from_error(error: &AbortError) -> JsValue {
    let name = if error.is_timeout() { TIMEOUT } else { "AbortError" };
    DomException::new_with_message_and_name(&error.to_string(), name)
        .map_or_else(|thrown| thrown, JsValue::from)
}

/// The property `name` of `value`, if that is a string with some text. The result is also `None` if
/// `value` is not an object, for which `Reflect.get` throws.
fn text_property(value: &JsValue, name: &str) -> Option<String> {
    text(&Reflect::get(value, &name.into()).ok()?)
}

fn text(value: &JsValue) -> Option<String> {
    value.as_string().filter(|text| !text.is_empty())
}
