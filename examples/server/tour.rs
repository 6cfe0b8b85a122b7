//! A client that ends a request in each way there is, and tells what both sides saw.

use std::io::Write;
use std::time::Duration;

use aborter::{AbortController, AbortError, Initiator};
use anyhow::{Context, Result, ensure};
use reqwest::Client;
use tokio::net::TcpListener;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::task::JoinHandle;

use crate::jobs::Event;
use crate::server::{Config, serve};

const ENDLESS: Duration = Duration::from_secs(3600);

/// Starts a server whose timeout is `limit`, and takes it through to its shutdown.
pub async fn run(limit: Duration, out: &mut dyn Write) -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let jobs = format!("http://{}/jobs", listener.local_addr()?);
    let (shutdown, (log, events)) = (AbortController::new(), unbounded_channel());
    // A job that starts just before the shutdown must meet the end of the grace before its timeout.
    let config = Config { timeout: limit, grace: limit / 2, log };
    let server = tokio::spawn(serve(listener, config, shutdown.signal()));
    let mut tour = Tour { client: Client::builder().no_proxy().build()?, jobs, events, out };

    writeln!(tour.out, "1. A request succeeds")?;
    let request = tour.start("quick", Duration::from_millis(10)).await?;
    tour.finish(request).await?;

    writeln!(tour.out, "2. A request times out")?;
    let request = tour.start("slow", ENDLESS).await?;
    tour.finish(request).await?;

    writeln!(tour.out, "3. The client hangs up")?;
    tour.start("unwanted", ENDLESS).await?.abort();
    tour.show_next_event().await?;

    writeln!(tour.out, "4. Another request cancels it by id")?;
    let request = tour.start("mistake", ENDLESS).await?;
    tour.client.delete(format!("{}/mistake", tour.jobs)).send().await?.error_for_status()?;
    tour.finish(request).await?;

    writeln!(tour.out, "5. The server shuts down with two jobs in flight")?;
    let long = tour.start("long", ENDLESS).await?;
    let short = tour.start("short", limit / 8).await?;
    // This stands for SIGTERM.
    shutdown.abort_with(AbortError::from("shutting down").with_initiator(Initiator::System));
    tour.finish(short).await?;
    tour.finish(long).await?;
    let stuck = server.await??;
    ensure!(stuck.is_none(), "the server gave up on {stuck:?}");
    Ok(writeln!(tour.out, "   server: idle, and stopped")?)
}

struct Tour<'a> {
    client: Client,
    jobs: String,
    events: UnboundedReceiver<(String, Event)>,
    out: &'a mut dyn Write,
}

type InFlight = JoinHandle<reqwest::Result<reqwest::Response>>;

impl Tour<'_> {
    /// Sends a request, and returns once its job has started.
    async fn start(&mut self, id: &str, length: Duration) -> Result<InFlight> {
        let url = format!("{}/{id}?ms={}", self.jobs, length.as_millis());
        let request = tokio::spawn(self.client.post(url).send());
        self.show_next_event().await?;
        Ok(request)
    }

    /// Shows how the job ended, and what the client was told.
    async fn finish(&mut self, request: InFlight) -> Result<()> {
        let response = request.await??;
        self.show_next_event().await?;
        Ok(writeln!(self.out, "   client: {}", response.status())?)
    }

    async fn show_next_event(&mut self) -> Result<()> {
        let (id, event) = self.events.recv().await.context("the server stopped early")?;
        Ok(writeln!(self.out, "   job {id}: {event}")?)
    }
}
