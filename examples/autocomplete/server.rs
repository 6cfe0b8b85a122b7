//! A word search on loopback that is slow for short prefixes, and notices when a client leaves.

use std::{
    collections::{BTreeSet, HashMap},
    io,
    net::{Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use aborter::AbortController;
use axum::{
    Router,
    extract::{Query, State},
    routing::get,
};
use tokio::{net::TcpListener, sync::watch, task::JoinHandle, time::sleep};

use super::timeline::Timeline;

struct Index {
    words: BTreeSet<String>,
    latest_prefix: watch::Sender<String>,
    timeline: Timeline,
}

pub struct Server {
    address: SocketAddr,
    index: Arc<Index>,
    shutdown: AbortController,
    task: JoinHandle<io::Result<()>>,
}

impl Server {
    pub async fn start(text: &str, timeline: Timeline) -> io::Result<Self> {
        let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let words = words.map(str::to_lowercase).collect();
        let index = Arc::new(Index { words, latest_prefix: watch::Sender::default(), timeline });

        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let routes = Router::new().route("/search", get(search)).with_state(index.clone());
        let shutdown = AbortController::new();
        let stopped = shutdown.signal().aborted_owned();
        let serve =
            axum::serve(listener, routes).with_graceful_shutdown(async { drop(stopped.await) });
        Ok(Self { address, index, shutdown, task: tokio::spawn(serve.into_future()) })
    }

    pub fn url(&self) -> String {
        format!("http://{}/search", self.address)
    }

    pub fn word_count(&self) -> usize {
        self.index.words.len()
    }

    /// Resolves once the server has taken up a search for `prefix`.
    pub async fn receives(&self, prefix: &str) {
        let mut latest = self.index.latest_prefix.subscribe();
        latest.wait_for(|latest| latest == prefix).await.expect("`self` keeps the sender");
    }

    /// Waits for every connection to end.
    pub async fn stop(self) -> io::Result<()> {
        self.shutdown.abort();
        self.task.await?
    }
}

async fn search(
    State(index): State<Arc<Index>>,
    Query(mut query): Query<HashMap<String, String>>,
) -> String {
    let prefix = query.remove("prefix").unwrap_or_default();
    let timeline = &index.timeline;
    let latency = latency(&prefix);
    timeline
        .say("server", format_args!("{prefix:?} received, will take {} ms", latency.as_millis()));
    index.latest_prefix.send_replace(prefix.clone());

    // axum drops a handler whose client has hung up, and the guard turns that into an abort.
    let request = AbortController::new().abort_on_drop();
    let (witness, gone) = (timeline.clone(), format!("{prefix:?} abandoned: the client hung up"));
    request.signal().on_abort(move |_| witness.say("server", gone)).detach();
    sleep(latency).await;
    request.close();

    timeline.say("server", format_args!("{prefix:?} answered"));
    let prefix = prefix.to_lowercase();
    let hits = index.words.iter().filter(|word| word.starts_with(&prefix));
    hits.map(String::as_str).collect::<Vec<_>>().join("\n")
}

/// One letter takes longer than the client will wait. From two on, each letter saves time.
fn latency(prefix: &str) -> Duration {
    match prefix.chars().count() {
        0 | 1 => Duration::from_secs(10),
        letters => Duration::from_millis(300 + 1600 / letters as u64),
    }
}
