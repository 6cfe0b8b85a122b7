//! The server example, over real sockets.

#![cfg(all(feature = "std", not(aborter_lean)))]

#[path = "../examples/server/app.rs"]
mod app;
#[path = "../examples/server/middleware.rs"]
mod middleware;
#[path = "../examples/server/tour.rs"]
mod tour;

use std::time::Duration;

use aborter::AbortController;
use reqwest::{Client, StatusCode};
use tokio::net::TcpListener;
use tokio::sync::mpsc::unbounded_channel;
use tokio::time::timeout;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

#[tokio::test]
async fn the_tour_shows_five_endings() {
    let mut out = Vec::new();
    timeout(PATIENCE, tour::run(Duration::from_secs(4), &mut out)).await.unwrap().unwrap();
    let out = String::from_utf8(out).unwrap();

    let expected = [
        "1. A request succeeds",
        "job quick: started",
        "job quick: finished",
        "client: 200 OK",
        "2. A request times out",
        "job slow: started",
        "job slow: stopped [Timeout]",
        "client: 504",
        "3. The client hangs up",
        "job unwanted: started",
        "job unwanted: stopped [Dropped]",
        "4. Another request cancels it by id",
        "job mistake: started",
        "job mistake: stopped [User]",
        "client: 410",
        "5. The server shuts down",
        "job long: started",
        "job short: started",
        "job short: finished within the grace [System]",
        "client: 200 OK",
        "job long: stopped [System]",
        "client: 503",
        "server: idle, and stopped",
    ];
    assert_eq!(out.lines().count(), expected.len(), "{out}");
    for (line, start) in out.lines().zip(expected) {
        assert!(line.trim_start().starts_with(start), "expected `{start}` in:\n{out}");
    }
}

#[tokio::test]
async fn bad_requests_are_refused_and_shutdown_waits_for_a_job_whose_client_has_left() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let job = format!("http://{}/jobs/a", listener.local_addr().unwrap());
    let (shutdown, (log, mut events)) = (AbortController::new(), unbounded_channel());
    let config = app::Config { timeout: PATIENCE, grace: Duration::from_millis(500), log };
    let server = tokio::spawn(app::serve(listener, config, shutdown.signal()));
    let client = Client::builder().no_proxy().build().unwrap();
    let endless = || client.post(format!("{job}?ms=3600000")).send();

    assert_eq!(client.post(&job).send().await.unwrap().status(), StatusCode::BAD_REQUEST);
    assert_eq!(client.delete(&job).send().await.unwrap().status(), StatusCode::NOT_FOUND);
    let request = tokio::spawn(endless());
    assert!(matches!(events.recv().await, Some((_, app::Event::Started))));
    assert_eq!(endless().await.unwrap().status(), StatusCode::CONFLICT);

    shutdown.abort_with(app::shutting_down());
    request.abort();
    timeout(PATIENCE, server).await.unwrap().unwrap().unwrap();
    assert!(matches!(events.try_recv(), Ok((_, app::Event::Stopped(_)))));
}
