//! Reading a signal's deadline.

use core::time::Duration;

use crate::signal::AbortSignal;

impl AbortSignal {
    /// How long this signal has until a timeout or a grace aborts it. Use it to skip a try that has
    /// no time to finish, or to pass the limit on to the next service.
    ///
    /// It is a prediction: if nobody aborts, closes or finishes anything from now on, the signal
    /// aborts after exactly that long, and with `None` it never does. It is zero on a signal that
    /// has aborted.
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
    /// # What it counts
    ///
    /// It holds for every kind of descendant, whenever that was made.
    ///
    /// - `AbortSignal::timeout`, `with_timeout`, `with_deadline` and `ManualClock::timeout`.
    /// - An operation's [`timeout`](crate::Operation::timeout), from when its work starts until it
    ///   finishes, and a request's in the tower layer until its response is complete. The
    ///   prediction assumes that the operation is polled promptly.
    /// - `with_grace`: the parent's time plus the grace, and at most the grace from the moment that
    ///   the parent's abort can be seen.
    ///
    /// # Limits
    ///
    /// - A `Deadline` doesn't show. Nor does a timeout that has not started, or an abort that will
    ///   come through a callback, a bridge, a group's member or `add_child`.
    /// - A timeout still shows during a drain, where it aborts nothing. A deadline from above may
    ///   still show below a signal that was closed by hand.
    /// - Between fixed deadlines on different clocks, a signal keeps to the one that had the least
    ///   time left when it was made. A `fork`, or a clock that is dropped, voids the prediction.
    /// - A sleep function given to `.timer(..)` is taken to run in the default clock's time. Where
    ///   there is no default clock, its timeouts don't show.
    ///
    /// # Cost
    ///
    /// It takes a step for each operation's timeout and each grace above the
    /// signal, and none for a plain child. In real time it takes no lock, and allocates nothing.
    #[doc(alias("time_left", "Deadline"))]
    #[inline]
    #[must_use]
    pub fn remaining(&self) -> Option<Duration> {
        match self.raw.hold() {
            Some(node) if node.fate().is_live() => node.time_left(),
            _ => self.is_aborted().then_some(Duration::ZERO),
        }
    }
}

with_threads! {
    impl AbortSignal {
        /// The prediction of [`remaining`](Self::remaining) as an instant. An aborted signal keeps
        /// the one that it had. It is `None` on a [`ManualClock`](crate::ManualClock), which has no
        /// instants, and for a time that is too far off for an `Instant`. Under both kinds of
        /// clock, an aborted signal keeps the earliest instant, even if a manual clock's time came
        /// first.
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
            crate::raw::os::start_of_time().checked_add(self.raw.hold()?.deadline()?)
        }
    }
}
