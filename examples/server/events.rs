//! The route `GET /events`: an event stream that lasts for as long as its client listens.

use std::time::Duration;

use aborter::prelude::*;
use aborter::{AbortGroup, AbortSignal};
use axum::response::sse::{Event, Sse};
use axum::routing::get;
use axum::{Extension, Router};
use tokio::sync::mpsc::{Sender, channel};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;

pub const PERIOD: Duration = Duration::from_millis(100);

/// A route whose producers are counted in `group`. Its streams end at `shutdown`, in good order, so
/// that they don't use up the grace that other requests have.
pub fn route(group: &AbortGroup, shutdown: &AbortSignal) -> Router {
    let (group, shutdown) = (group.clone(), shutdown.clone());
    let handler = async move |Extension(request): Extension<AbortSignal>| {
        let (sender, ticks) = channel(1);
        tokio::spawn(group.track(produce(sender).abortable(AbortSignal::any([request, shutdown]))));
        let event = |tick: u64| Ok::<_, axum::Error>(Event::default().data(tick.to_string()));
        Sse::new(ReceiverStream::new(ticks).map(event))
    };
    Router::new().route("/events", get(handler))
}

/// It goes on even if nobody receives, as a producer with many listeners would. The signal stops
/// it.
async fn produce(sender: Sender<u64>) {
    for tick in 1.. {
        _ = sender.send(tick).await;
        tokio::time::sleep(PERIOD).await;
    }
}
