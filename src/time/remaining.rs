//! Reading a signal's deadline.

use core::time::Duration;

use crate::raw::Reading;
use crate::signal::AbortSignal;

impl AbortSignal {
    /// The time until the earliest deadline of this signal and its ancestors. Use it to skip a try
    /// that has no time to finish, or to pass the limit on to the next service.
    ///
    /// It is zero once that deadline has passed, and on any signal that has aborted. It is `None`
    /// on a live signal with no deadline, and on a closed one. In real time it takes no lock,
    /// allocates nothing, and costs the same at any depth.
    ///
    /// ```
    /// use aborter::{AbortSignal, ManualClock};
    /// use std::time::Duration;
    ///
    /// const ONE_TRY: Duration = Duration::from_secs(2);
    ///
    /// fn retry(signal: &AbortSignal, mut try_once: impl FnMut() -> bool) -> bool {
    ///     while signal.remaining().is_none_or(|left| left >= ONE_TRY) {
    ///         if try_once() {
    ///             return true;
    ///         }
    ///     }
    ///     false
    /// }
    ///
    /// let clock = ManualClock::new();
    /// let request = clock.timeout(Duration::from_secs(5));
    /// let always_fails = || {
    ///     clock.advance(ONE_TRY);
    ///     false
    /// };
    /// assert!(!retry(&request.child().signal(), always_fails));
    /// assert_eq!(request.remaining(), Some(Duration::from_secs(1))); // No third try began.
    /// ```
    ///
    /// # Where a deadline comes from
    ///
    /// - `AbortSignal::timeout`, `with_timeout`, `with_deadline` and `ManualClock::timeout` set
    ///   one. So does an operation's [`timeout`](crate::Operation::timeout), on the signal that its
    ///   work gets, from when the work starts until the operation finishes.
    /// - A `Deadline` sets none, because it can be reset or called off.
    /// - A signal inherits when it is made, and doesn't learn of later changes above it. Of
    ///   deadlines on different clocks, it keeps the one that has the least time left then.
    /// - On a `ManualClock` the time is exact, and reading it takes that clock's lock. Any other
    ///   timer is taken to run in real time; where there is no default clock, it sets no deadline.
    ///
    /// This is advice, and aborts nothing. A signal's own timeout fires even if an ancestor with an
    /// earlier one was closed.
    #[doc(alias("time_left", "Deadline"))]
    #[must_use]
    pub fn remaining(&self) -> Option<Duration> {
        match self.raw.read() {
            Reading::Live => self.raw.expiry()?.remaining(),
            Reading::Closed => None,
            Reading::Aborted(_) => Some(Duration::ZERO),
        }
    }
}

with_threads! {
    impl AbortSignal {
        /// The deadline behind [`remaining`](Self::remaining), if it is in real time and the signal
        /// has not closed. Every call, and every descendant that inherits it, gives the same
        /// instant. One that is too far off for an `Instant` gives `None`.
        ///
        /// ```
        /// use std::time::{Duration, Instant};
        ///
        /// let noon = Instant::now() + Duration::from_secs(60);
        /// let job = aborter::AbortSignal::never().with_deadline(noon);
        /// assert_eq!(job.with_timeout(Duration::from_secs(3600)).deadline(), Some(noon));
        /// ```
        #[must_use]
        pub fn deadline(&self) -> Option<std::time::Instant> {
            match self.raw.expiry().filter(|_| !self.is_closed())?.parts() {
                (at, None) => crate::raw::os::start_of_time().checked_add(at),
                (_, Some(_)) => None,
            }
        }
    }
}
