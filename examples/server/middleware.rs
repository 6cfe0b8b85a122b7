//! Gives each request a signal of its own. This file stands alone, to be pasted into a server.

use std::time::Duration;

use aborter::{AbortError, AbortGroup};
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

#[derive(Clone)]
pub struct Requests {
    /// A child of the shutdown signal, which counts the work in flight.
    pub group: AbortGroup,
    pub timeout: Duration,
    /// How long a handler may go on after its signal has aborted.
    pub grace: Duration,
}

/// Handlers take the signal as `Extension<AbortSignal>`. It aborts at the timeout, at shutdown,
/// and when the client hangs up, because the server then drops this future.
pub async fn with_signal(
    State(requests): State<Requests>,
    mut request: Request,
    next: Next,
) -> Response {
    let handler = requests.group.signal().run(|signal| {
        request.extensions_mut().insert(signal);
        next.run(request)
    });
    let handler = handler.timeout(requests.timeout).grace(requests.grace);
    requests.group.track(handler).await.unwrap_or_else(aborted)
}

/// The response to a request that was aborted.
pub fn aborted(error: AbortError) -> Response {
    let status = if error.is_timeout() {
        StatusCode::GATEWAY_TIMEOUT
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (status, error.to_string()).into_response()
}
