//! A job server: `POST /jobs/{id}?ms=..` works for that long, and `DELETE /jobs/{id}` cancels it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io};

use aborter::prelude::*;
use aborter::{AbortController, AbortError, AbortGroup, AbortSignal, Initiator};
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Extension, Router};
use tokio::net::TcpListener;
use tokio::sync::mpsc::UnboundedSender;

use crate::middleware::{Requests, aborted, with_signal};

pub struct Config {
    /// How long a request may take.
    pub timeout: Duration,
    /// How long the jobs in flight may go on once a shutdown has begun.
    pub grace: Duration,
    /// Where jobs report, each under its id.
    pub log: UnboundedSender<(String, Event)>,
}

/// What a job has to report.
#[derive(Debug)]
pub enum Event {
    Started,
    Finished,
    FinishedInGrace(AbortError),
    Stopped(AbortError),
}

/// The reason attached to the abort of a job that was cancelled by its id.
#[derive(Debug)]
pub struct CancelledById;

struct App {
    config: Config,
    group: AbortGroup,
    jobs: Mutex<HashMap<String, AbortController>>,
}

/// Serves until `shutdown` aborts, and returns once every request and job has ended.
pub async fn serve(listener: TcpListener, config: Config, shutdown: AbortSignal) -> io::Result<()> {
    let group = AbortGroup::child_of(&shutdown);
    let requests = Requests { group: group.clone(), timeout: config.timeout, grace: config.grace };
    let router = Router::new()
        .route("/jobs/{id}", post(start).delete(cancel))
        .layer(axum::middleware::from_fn_with_state(requests.clone(), with_signal))
        .with_state(Arc::new(App { config, group: group.clone(), jobs: Mutex::default() }));

    let server = shutdown.run(|signal| {
        let stop_accepting = async move { drop(signal.aborted().await) };
        axum::serve(listener, router).with_graceful_shutdown(stop_accepting)
    });
    // Once the last replies have had time to go out, a stalled client holds nothing up.
    if let Ok(served) = server.grace(2 * requests.grace).await {
        served?;
    }
    group.idle().await;
    Ok(())
}

async fn start(
    State(app): State<Arc<App>>,
    Extension(request): Extension<AbortSignal>,
    Path(id): Path<String>,
    Query(query): Query<HashMap<String, u64>>,
) -> Response {
    let Some(length) = query.get("ms").copied().map(Duration::from_millis) else {
        return (StatusCode::BAD_REQUEST, "say how long to work, as in ?ms=500").into_response();
    };
    let signal = match app.jobs.lock().unwrap().entry(id.clone()) {
        Entry::Vacant(entry) => entry.insert(request.child()).signal(),
        Entry::Occupied(_) => return (StatusCode::CONFLICT, "that id is in use").into_response(),
    };
    // A spawned task outlives a handler that is dropped. The signal is what reaches it.
    let job = app.group.track(app.clone().run_job(id, length, signal));
    match tokio::spawn(job).await {
        Ok(Ok(())) => "done".into_response(),
        Ok(Err(error)) if error.reason::<CancelledById>().is_some() => {
            (StatusCode::GONE, error.to_string()).into_response()
        }
        Ok(Err(error)) => aborted(error),
        Err(_panic) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

async fn cancel(State(app): State<Arc<App>>, Path(id): Path<String>) -> StatusCode {
    // An abort runs callbacks, so it comes after the lock is released.
    let Some(job) = app.jobs.lock().unwrap().get(&id).cloned() else {
        return StatusCode::NOT_FOUND;
    };
    job.abort_with(AbortError::from("cancelled by id").with_reason(CancelledById));
    StatusCode::NO_CONTENT
}

impl App {
    async fn run_job(
        self: Arc<Self>,
        id: String,
        length: Duration,
        signal: AbortSignal,
    ) -> Result<(), AbortError> {
        self.log(&id, Event::Started);
        // Your own work goes here.
        let mut work = pin!(tokio::time::sleep(length));

        let ending = match work.as_mut().abortable(&signal).await {
            Ok(()) => Event::Finished,
            // At a shutdown somebody still wants the result, so the work gets its grace.
            Err(error) if error.initiator() == Initiator::System => {
                match work.abortable(AbortSignal::timeout(self.config.grace)).await {
                    Ok(()) => Event::FinishedInGrace(error),
                    Err(_) => Event::Stopped(error),
                }
            }
            Err(error) => Event::Stopped(error),
        };
        let result = if let Event::Stopped(error) = &ending { Err(error.clone()) } else { Ok(()) };
        self.jobs.lock().unwrap().remove(&id);
        self.log(&id, ending);
        result
    }

    fn log(&self, id: &str, event: Event) {
        // A job goes on whether or not anyone reads the log.
        let _ = self.config.log.send((id.to_owned(), event));
    }
}

/// The error with which to abort the shutdown signal.
#[track_caller]
pub fn shutting_down() -> AbortError {
    AbortError::from("the server is shutting down").with_initiator(Initiator::System)
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, error) = match self {
            Self::Started => return f.write_str("started"),
            Self::Finished => return f.write_str("finished"),
            Self::FinishedInGrace(error) => ("finished within the grace", error),
            Self::Stopped(error) => ("stopped", error),
        };
        write!(f, "{what} [{:?}] {error}", error.initiator())
    }
}
