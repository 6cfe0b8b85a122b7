//! A timeout that is put off again and again, at no cost to its clock.

use core::panic::Location;
use core::time::Duration;

use super::choice::ClockChoice;
use super::queue::{AbortCause, IdleTimeout, NEVER};
use super::timeout::{Alarm, Timeout};
use crate::raw::shim::Arc;
use crate::raw::{Latest, Source};

/// Aborts a signal once a duration has passed with no [`restart`](Self::restart).
///
/// A restart only notes the new time, with no lock and no allocation. The clock looks at that note
/// when the entry falls due, and moves the entry there.
pub(crate) struct IdleLimit {
    clock: ClockChoice,
    timeout: Arc<IdleTimeout>,
    _alarm: Option<Alarm>,
}

unwind_safe!(IdleLimit);

impl IdleLimit {
    pub(crate) fn start(
        clock: ClockChoice,
        source: Source,
        duration: Duration,
        location: &'static Location<'static>,
    ) -> Self {
        let timeout = Arc::new(IdleTimeout { duration, location, due: Latest::default() });
        let alarm =
            Timeout::start(&clock, duration).alarm(source, AbortCause::Idle(timeout.clone()));
        Self { clock, timeout, _alarm: alarm }
    }

    pub(crate) fn restart(&self) {
        let IdleTimeout { duration, due, .. } = &*self.timeout;
        let at = self.clock.timeline().now().map_or(NEVER, |now| now.saturating_add(*duration));
        due.replace(due.load().as_ref(), Some(at));
    }
}
