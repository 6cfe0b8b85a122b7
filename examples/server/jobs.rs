//! The routes: `POST /jobs/{id}?ms=..` works for that long, and `DELETE /jobs/{id}` cancels it.
//! With `&cleanup_ms=..`, a job that is aborted takes that long to stop.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use aborter::prelude::*;
use aborter::{AbortController, AbortError, AbortGroup, AbortSignal};
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::routing::post;
use axum::{Extension, Router};
use tokio::sync::mpsc::UnboundedSender;
use tokio::time::sleep;

/// Where jobs report, each under its id.
pub type Log = UnboundedSender<(String, Event)>;

/// What a job has to report.
#[derive(Debug)]
pub enum Event {
    Started,
    Finished,
    Stopped(AbortError),
}

struct Jobs {
    group: AbortGroup,
    log: Log,
    running: Mutex<HashMap<String, AbortController>>,
}

/// Routes whose jobs are counted in `group`. They take each request's signal from an `AbortLayer`.
pub fn routes(group: &AbortGroup, log: Log) -> Router {
    let jobs = Jobs { group: group.clone(), log, running: Mutex::default() };
    Router::new().route("/jobs/{id}", post(start).delete(cancel)).with_state(Arc::new(jobs))
}

async fn start(
    State(jobs): State<Arc<Jobs>>,
    Extension(request): Extension<AbortSignal>,
    Path(id): Path<String>,
    Query(query): Query<HashMap<String, u64>>,
) -> (StatusCode, &'static str) {
    let millis = |name| query.get(name).copied().map(Duration::from_millis);
    let (Some(length), cleanup) = (millis("ms"), millis("cleanup_ms").unwrap_or_default()) else {
        return (StatusCode::BAD_REQUEST, "say how long to work, as in ?ms=500");
    };
    let signal = match jobs.running.lock().unwrap().entry(id.clone()) {
        Entry::Vacant(entry) => entry.insert(request.child()).signal(),
        Entry::Occupied(_) => return (StatusCode::CONFLICT, "that id is in use"),
    };
    // A spawned task outlives a handler that is dropped. The signal is what reaches it.
    let job = jobs.group.track(jobs.clone().run(id, length, cleanup, signal));
    match tokio::spawn(job).await {
        Ok(Ok(())) => (StatusCode::OK, "done"),
        // Only `cancel` leads here. When the request itself is aborted, the layer answers it.
        Ok(Err(_)) => (StatusCode::GONE, "cancelled"),
        Err(_panic) => (StatusCode::INTERNAL_SERVER_ERROR, ""),
    }
}

async fn cancel(State(jobs): State<Arc<Jobs>>, Path(id): Path<String>) -> StatusCode {
    // An abort runs callbacks, so it comes after the lock is released.
    let Some(job) = jobs.running.lock().unwrap().get(&id).cloned() else {
        return StatusCode::NOT_FOUND;
    };
    job.abort_with("cancelled by id");
    StatusCode::NO_CONTENT
}

impl Jobs {
    async fn run(
        self: Arc<Self>,
        id: String,
        length: Duration,
        cleanup: Duration,
        signal: AbortSignal,
    ) -> Result<(), AbortError> {
        self.report(&id, Event::Started);
        // Your own work goes here.
        let result = sleep(length).abortable(&signal).await;
        if result.is_err() {
            sleep(cleanup).await;
        }
        self.running.lock().unwrap().remove(&id);
        self.report(&id, result.clone().map_or_else(Event::Stopped, |()| Event::Finished));
        result
    }

    fn report(&self, id: &str, event: Event) {
        // A job goes on whether or not anyone reads the log.
        let _ = self.log.send((id.to_owned(), event));
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Started => f.write_str("started"),
            Self::Finished => f.write_str("finished"),
            Self::Stopped(error) => write!(f, "stopped [{:?}] {error}", error.initiator()),
        }
    }
}
