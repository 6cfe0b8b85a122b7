//! One line for each event, with its time and who saw it.

use std::{fmt::Display, sync::Arc, time::Instant};

#[derive(Clone)]
pub struct Timeline {
    start: Instant,
    output: Arc<dyn Fn(String) + Send + Sync>,
}

impl Timeline {
    pub fn start(output: impl Fn(String) + Send + Sync + 'static) -> Self {
        Self { start: Instant::now(), output: Arc::new(output) }
    }

    pub fn say(&self, who: &str, what: impl Display) {
        (self.output)(format!("{:>5} ms  {who}  {what}", self.start.elapsed().as_millis()));
    }
}
