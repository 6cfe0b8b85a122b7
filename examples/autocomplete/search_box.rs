//! The client: only the newest input can put a result on the screen.

use std::time::Duration;

use aborter::{AbortError, Aborter};
use reqwest::{Client, Result};
use tokio::time::sleep;

use super::timeline::Timeline;

pub const DEBOUNCE: Duration = Duration::from_millis(250);
const TIMEOUT: Duration = Duration::from_secs(2);

pub struct SearchBox {
    aborter: Aborter,
    client: Client,
    url: String,
    timeline: Timeline,
}

impl SearchBox {
    pub fn new(url: String, timeline: Timeline) -> Result<Self> {
        let client = Client::builder().no_proxy().build()?;
        Ok(Self { aborter: Aborter::new(), client, url, timeline })
    }

    /// Cancels the search before this one, and gives a future to spawn.
    pub fn on_input(&self, query: &str) -> impl Future<Output = Result<()>> + use<> {
        let request = self.client.get(&self.url).query(&[("prefix", query)]);
        // The work needn't look at its signal: an abort drops it, and that closes its connection.
        let fetch = |_signal| async { request.send().await?.error_for_status()?.text().await };
        let attempt = self.aborter.run(fetch);
        let search = attempt.debounce(DEBOUNCE).timeout(TIMEOUT).timer(sleep);

        let (query, timeline) = (query.to_owned(), self.timeline.clone());
        async move {
            let outcome = match search.await {
                Ok(reply) => format!("WINS: {}", summary(&reply?)),
                Err(error) => explain(&error),
            };
            timeline.say("client", format_args!("{query:?} {outcome}"));
            Ok(())
        }
    }
}

/// What happened, who did it, and from which line.
fn explain(error: &AbortError) -> String {
    let location = error.location();
    let file = location.file().rsplit(['/', '\\']).next().unwrap_or_default();
    format!("{error} [{:?}, from {file}:{}]", error.initiator(), location.line())
}

/// The first few lines of a reply, on one line.
fn summary(reply: &str) -> String {
    const SHOWN: usize = 8;
    let words: Vec<&str> = reply.lines().collect();
    match words.len() {
        0 => "no word starts like that".to_owned(),
        1..=SHOWN => words.join(", "),
        count => format!("{} and {} more", words[..SHOWN].join(", "), count - SHOWN),
    }
}
