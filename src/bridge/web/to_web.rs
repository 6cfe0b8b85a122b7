//! A JavaScript signal that follows one of this crate's signals.

use core::fmt;
use core::ops::Deref;

use super::reason;
use crate::raw::os::web::OnlyThread;
use crate::signal::{AbortSignal, Registration};

/// Use a `WebSignal` to have an [`AbortSignal`] cancel a `fetch`, remove an event listener, or stop
/// anything else that takes JavaScript's signal. For the other direction, use
/// [`AbortSignal::from_web`].
///
/// It comes from [`AbortSignal::to_web`], and derefs to a [`web_sys::AbortSignal`].
///
/// Dropping it unlinks the JavaScript signal, and aborts nothing. So keep it for as long as the
/// work can be cancelled: for a `fetch`, until the body has been read.
///
/// ```no_run
/// use aborter::AbortSignal;
/// use wasm_bindgen::JsValue;
/// use web_sys::{RequestInit, Response, Window};
///
/// pub async fn get(page: &Window, url: &str, signal: &AbortSignal) -> Result<JsValue, JsValue> {
///     let web_signal = signal.to_web();
///     let options = RequestInit::new();
///     options.set_signal(Some(&web_signal));
///     let response = Response::from(page.fetch_with_str_and_init(url, &options).await?);
///     response.text()?.await
/// }
/// ```
#[must_use = "dropping it unlinks the JavaScript signal: keep it until the work has ended"]
pub struct WebSignal {
    web: web_sys::AbortSignal,
    followed: AbortSignal,
    /// The callback that aborts the JavaScript signal. It is `None` only during the drop.
    link: Option<Registration>,
}

impl AbortSignal {
    /// A JavaScript signal that aborts when this one does, or has aborted if this one has.
    /// [`WebSignal`] has an example.
    ///
    /// Its reason is a `DOMException` with the error's text as the message. The name is
    /// `TimeoutError` for a [timeout](crate::AbortError::is_timeout), and otherwise `AbortError`.
    /// JavaScript's listeners run during the abort, like [callbacks](Self::on_abort).
    ///
    /// # Panics
    /// If the host has no `AbortController`. Windows, workers and Node have one.
    pub fn to_web(&self) -> WebSignal {
        let Ok(controller) = web_sys::AbortController::new() else {
            panic!("`to_web` needs `AbortController`, and this JavaScript host has none");
        };
        let web = controller.signal();
        let controller = OnlyThread::new(controller);
        let link = self.on_abort(move |error| {
            controller.into_inner().abort_with_reason(&reason::from_error(error));
        });
        WebSignal { web, followed: self.clone(), link: Some(link) }
    }
}

impl Deref for WebSignal {
    type Target = web_sys::AbortSignal;

    fn deref(&self) -> &web_sys::AbortSignal {
        &self.web
    }
}

impl Drop for WebSignal {
    fn drop(&mut self) {
        // An earlier callback of the same abort may drop the work that owns this guard. The abort
        // came first, so it must still reach the `fetch`.
        if let Some(link) = self.link.take().filter(|_| self.followed.is_aborted()) {
            link.detach();
        }
    }
}

impl fmt::Debug for WebSignal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WebSignal").field(&self.followed).finish()
    }
}
