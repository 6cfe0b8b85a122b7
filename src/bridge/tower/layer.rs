//! The layer and its settings.

use core::fmt;
use core::panic::Location;
use core::time::Duration;
use std::sync::Arc;

use super::parents::RequestParents;
use super::timeout::TimeLimit;
use crate::group::AbortGroup;
use crate::time::{DefaultTimer, Timer};

/// Use this layer to stop a request's work when its client leaves, its time is up or the server
/// shuts down, and to wait for the requests in flight. If your handlers spawn nothing and you only
/// need a limit on the time until the head of the response, a plain timeout layer is enough.
///
/// Each request gets an [`AbortSignal`](crate::AbortSignal) in its extensions, which follows the
/// group's. The request is
/// counted in the group, under the line that made the layer, until its response's body has ended.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// use aborter::{AbortGroup, AbortSignal, tower::AbortLayer};
/// use axum::{Extension, Router, routing::get};
/// use std::time::Duration;
/// use tower::ServiceExt;
///
/// async fn report(Extension(signal): Extension<AbortSignal>) {
///     // A thread outlives a handler that is dropped. The signal is what reaches it.
///     let slow = move || signal.sleep_blocking(Duration::from_secs(3600));
///     _ = tokio::task::spawn_blocking(slow).await;
/// }
///
/// let requests = AbortGroup::new();
/// let layer = AbortLayer::new(&requests).timeout(Duration::from_millis(10));
/// let app = Router::new().route("/", get(report)).layer(layer);
///
/// let response = app.oneshot(http::Request::new(String::new())).await.unwrap();
/// assert_eq!(response.status(), 504);
/// requests.idle().await;
/// # }
/// ```
///
/// # When the signal aborts
///
/// It aborts at the [timeout](Self::timeout), with the group, or with
/// [`Initiator::Dropped`](crate::Initiator::Dropped) if the response is given up: the client went
/// away, or the service or its body failed or panicked. The handler or the body is dropped at the
/// next poll. If the signal is aborted from the start, the inner service is not called.
///
/// | Aborted | HTTP | gRPC | gRPC-Web |
/// |---|---|---|---|
/// | before the head, by a timeout | an empty 504 | status 4, `DEADLINE_EXCEEDED` | status 4 |
/// | before the head, otherwise | an empty 503 | status 14, `UNAVAILABLE` | status 14 |
/// | during the body | the body fails | the call ends with status 4 or 14 | the body fails |
///
/// Before the head, the request's content type picks the column. During the body the response's own
/// does, and a status needs HTTP/2. So nothing that a client sends makes a cut reply look whole,
/// except HTTP/1.0, which can't show a cut in a body of unknown length. Where that matters, send a
/// `Content-Length`, or refuse that version.
///
/// A reply before the head has the [`AbortError`](crate::AbortError) in its extensions, for an
/// outer layer to log. None of the error's text goes to the client.
///
/// A complete response aborts nothing, whether or not the server polls its body to the end, as with
/// `HEAD`, 204, a known length or an upgrade. The request then stops being counted, and its signal
/// goes on following the group. To have the group wait for an upgraded connection or a spawned
/// task, [`track`](AbortGroup::track) it.
///
/// # Layers inside layers
///
/// A signal that is in the request's extensions already is a parent of this layer's. So layers
/// nest: the handler reads the earliest deadline, and gets the error of the first abort. Middleware
/// of your own can set a deadline from any header, by putting in a signal with that timeout.
///
/// An inner layer can't lengthen an outer one's timeout. Put a slow route under a layer of its own,
/// beside the others, as the recipe "Routes with limits of their own" in `docs/recipes.md` does.
///
/// Put CORS and tonic-web's layer outside this one, so that its replies get their headers too.
///
/// # What a server doesn't tell
///
/// - **A client that leaves during its upload** is reported only to the handler that reads the
///   upload. That handler's error reply is a complete response, so nothing aborts: stop what you
///   have spawned with a guard from [`abort_on_drop`](crate::AbortController::abort_on_drop).
///   Behind a large upload that nobody reads, HTTP/1 doesn't see the hang-up at all, and only the
///   timeout ends the request.
/// - **A client that stops reading** has its signal aborted at the timeout. But the server polls
///   nothing, so the body stays in memory, and counted, until the connection ends. Limit the life
///   of connections if that matters.
/// - **[`idle`](AbortGroup::idle) doesn't mean that the bytes were sent**, only that the server has
///   them. Await the server too, under a limit: half a request head holds it up with nothing
///   outstanding.
/// - **Clients retry a 503 and `UNAVAILABLE`**, though the handler may have begun. Make such a
///   handler idempotent, or give the group a grace in which it can finish.
/// - **A client's own gRPC deadline may arrive as `Dropped`**, since the client cancels at about
///   the same moment. Treat the two alike.
///
/// # Panics
///
/// Wrapping a service starts the default clock, since any request may ask for a timeout. That
/// panics if the clock [can't be started](crate::SystemClock#panics). A layer with a
/// [`timer`](Self::timer) and no [`body_idle_timeout`](Self::body_idle_timeout) needs no clock.
#[derive(Clone)]
#[must_use = "a layer does nothing until it wraps a service"]
pub struct AbortLayer<T = DefaultTimer> {
    pub(super) parents: Arc<RequestParents>,
    /// The line that made the layer.
    pub(super) location: &'static Location<'static>,
    pub(super) timeout: Option<TimeLimit>,
    /// The setting of `body_idle_timeout`, in which no limit is `Duration::MAX`.
    pub(super) body_limit: Option<TimeLimit>,
    /// The user's timer, or `None` for the default clock.
    pub(super) timer: Option<T>,
}

impl AbortLayer {
    /// A layer whose requests are counted in `group`, and aborted with it.
    #[track_caller]
    pub fn new(group: &AbortGroup) -> Self {
        let (parents, location) = (Arc::new(RequestParents::new(group)), Location::caller());
        Self { parents, location, timeout: None, body_limit: None, timer: None }
    }
}

impl<T> AbortLayer<T> {
    /// Aborts a request whose response is not complete `duration` after the call. It takes a
    /// `Duration`, or an `Option` of one. The wait for the service to be ready doesn't count.
    ///
    /// A `grpc-timeout` header can shorten the time, or set one where there is none. It can't
    /// lengthen it, and a malformed one is ignored. A handler reads the result from
    /// [`remaining`](crate::AbortSignal::remaining).
    ///
    /// On the default clock the timeout fires with nobody polling, so it also reaches the work
    /// behind a body that the client has stopped reading.
    ///
    /// It cuts a steady upload or download as it does a stalled one. Give an upload's route a layer
    /// with a longer timeout, and a download's a [`body_idle_timeout`](Self::body_idle_timeout).
    #[track_caller]
    pub fn timeout(self, duration: impl Into<Option<Duration>>) -> Self {
        let location = Location::caller();
        let duration = duration.into().filter(|&duration| duration != Duration::MAX);
        Self { timeout: duration.map(|duration| TimeLimit { duration, location }), ..self }
    }

    /// Gives a response's body a limit of its own, for event streams and long downloads. It takes a
    /// `Duration`, or an `Option` of one, where `None` is no limit on the body.
    ///
    /// The layer's [`timeout`](Self::timeout) then ends at the head. From there, the request aborts
    /// with a timeout once `duration` passes with no frame handed to the server, whether it is the
    /// handler or the client that has stalled. A `grpc-timeout` header still covers the whole call.
    ///
    /// ```
    /// use aborter::{AbortGroup, tower::AbortLayer};
    /// use std::time::Duration;
    ///
    /// // Five seconds to begin, and then for as long as it sends something every minute.
    /// let events = AbortLayer::new(&AbortGroup::new())
    ///     .timeout(Duration::from_secs(5))
    ///     .body_idle_timeout(Duration::from_secs(60));
    /// ```
    ///
    /// This limit runs on the default clock, even under [`timer`](Self::timer). Like a
    /// [`Deadline`](crate::Deadline), it doesn't show in `remaining`. In real time a frame costs it
    /// no lock and no allocation.
    ///
    /// Under this setting, a body of unknown length that is dropped unread, as for `HEAD`, aborts
    /// the signal with `Dropped`, so that its producer stops. The layer must see that body: in
    /// axum, add it with `Router::layer`, and not around the router.
    #[track_caller]
    pub fn body_idle_timeout(self, duration: impl Into<Option<Duration>>) -> Self {
        let duration = duration.into().unwrap_or(Duration::MAX);
        Self { body_limit: Some(TimeLimit { duration, location: Location::caller() }), ..self }
    }

    /// Takes time from `timer` rather than the default clock. The service calls it as it takes each
    /// request. The timeout then fires only when the response's future or body is polled, and hyper
    /// doesn't poll a body while its client isn't reading.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// use aborter::{AbortGroup, tower::AbortLayer};
    /// use axum::{Router, routing::get};
    /// use std::time::Duration;
    /// use tower::ServiceExt;
    ///
    /// let layer = AbortLayer::new(&AbortGroup::new()).timeout(Duration::from_secs(3600));
    /// let app = Router::new()
    ///     .route("/", get(std::future::pending::<()>))
    ///     .layer(layer.timer(tokio::time::sleep));
    /// assert_eq!(app.oneshot(http::Request::new(String::new())).await.unwrap().status(), 504);
    /// # }
    /// ```
    pub fn timer<U: Timer + Clone>(self, timer: U) -> AbortLayer<U> {
        let Self { parents, location, timeout, body_limit, .. } = self;
        AbortLayer { parents, location, timeout, body_limit, timer: Some(timer) }
    }
}

impl<T> fmt::Debug for AbortLayer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AbortLayer")
            .field("group", &self.parents.group)
            .field("timeout", &self.timeout.map(|timeout| timeout.duration))
            .finish_non_exhaustive()
    }
}
