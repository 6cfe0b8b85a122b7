//! An axum server whose background work hears why its request ended.
//!
//! `cargo run --example server` has a client show five endings, and exits.
//! `cargo run --example server serve` leaves the server to you, until Ctrl-C.
//!
//! Start reading at `middleware.rs`, then `app.rs`.

mod app;
mod middleware;
mod tour;

use std::time::Duration;
use std::{env, io};

use aborter::AbortController;
use anyhow::{Result, bail};
use tokio::net::TcpListener;
use tokio::sync::mpsc::unbounded_channel;

#[tokio::main]
async fn main() -> Result<()> {
    match env::args().nth(1).as_deref() {
        None => tour::run(Duration::from_secs(1), &mut io::stdout()).await,
        Some("serve") => serve_until_ctrl_c().await,
        Some(other) => bail!("unknown argument `{other}`: give `serve`, or nothing"),
    }
}

async fn serve_until_ctrl_c() -> Result<()> {
    let shutdown = AbortController::new();
    tokio::spawn(shutdown.abort_when(tokio::signal::ctrl_c(), app::shutting_down()));

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("try: curl -X POST 'http://{}/jobs/mine?ms=3000'", listener.local_addr()?);

    let (log, mut events) = unbounded_channel();
    let config =
        app::Config { timeout: Duration::from_secs(10), grace: Duration::from_secs(5), log };
    let server = tokio::spawn(app::serve(listener, config, shutdown.signal()));
    while let Some((id, event)) = events.recv().await {
        println!("job {id}: {event}");
    }
    Ok(server.await??)
}
