//! A server's life: a signal for each request, and a shutdown in three stages.

use std::io;
use std::time::Duration;

use aborter::prelude::*;
use aborter::tower::AbortLayer;
use aborter::{AbortGroup, AbortSignal, Outstanding};
use tokio::net::TcpListener;
use tokio::sync::mpsc::unbounded_channel;

use crate::events;
use crate::jobs::{self, Log};

pub struct Config {
    /// How long a request may take.
    pub timeout: Duration,
    /// How long requests may go on once a shutdown has begun. They are then aborted, and have as
    /// long again to stop.
    pub grace: Duration,
    pub log: Log,
}

/// Serves until `shutdown` aborts and everything has ended. If it has to give up waiting, it gives
/// the work that is stuck.
pub async fn serve(
    listener: TcpListener,
    config: Config,
    shutdown: AbortSignal,
) -> io::Result<Option<Outstanding>> {
    // The second stage: abort the requests that are still running.
    let requests = AbortGroup::child_of(&shutdown.with_grace(config.grace));
    let layer = AbortLayer::new(&requests).timeout(config.timeout);
    // A stream has the same time for its head, and then lasts for as long as it keeps sending.
    let streams = layer.clone().body_idle_timeout(config.timeout.saturating_add(events::PERIOD));
    let app = jobs::routes(&requests, config.log)
        .layer(layer)
        .merge(events::route(&requests, &shutdown).layer(streams));

    // The first stage: stop accepting, and let the requests in flight finish.
    let server = axum::serve(listener, app).with_graceful_shutdown(shutdown.to_future());
    let drained = async {
        server.await?;
        requests.idle().await;
        Ok(None)
    };

    // The third stage: stop waiting for stalled clients, and for work that ignores its signal.
    let give_up = shutdown.with_grace(config.grace.saturating_mul(2));
    drained.abortable(give_up).await.unwrap_or_else(|_| Ok(Some(requests.outstanding())))
}

/// Serves on a free port until Ctrl-C or SIGTERM. Tells whether everything ended in time.
pub async fn serve_until_terminated(grace: Duration, timeout: Duration) -> io::Result<bool> {
    let shutdown = AbortSignal::termination()?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("try: curl -X POST 'http://{}/jobs/mine?ms=3000'", listener.local_addr()?);
    let _notice = shutdown.on_abort(|error| println!("shutting down: {error}"));

    let (log, mut events) = unbounded_channel();
    let config = Config { timeout, grace, log };
    let mut server = std::pin::pin!(serve(listener, config, shutdown));
    let stuck = loop {
        tokio::select! {
            biased;
            Some((id, event)) = events.recv() => println!("job {id}: {event}"),
            stuck = &mut server => break stuck?,
        }
    };
    match &stuck {
        None => println!("idle, and stopped"),
        Some(work) if work.is_empty() => println!("gave up on a stalled client"),
        Some(work) => println!("gave up on {work}"),
    }
    Ok(stuck.is_none())
}
