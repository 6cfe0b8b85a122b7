/// Where an [`Aborter`](crate::Aborter)'s newest attempt stands. Use it to drive a spinner or a
/// status line. For why an attempt ended, use its own result.
///
/// ```
/// use aborter::{Aborter, State};
///
/// let aborter = Aborter::new();
/// let attempt = aborter.run(|_| async {});
/// assert_eq!(aborter.state(), State::Pending);
/// futures_lite::future::block_on(attempt).unwrap();
/// assert_eq!(aborter.state(), State::Fulfilled);
/// ```
#[doc(alias = "RequestState")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum State {
    /// There has been no attempt yet.
    Idle,
    /// The attempt is waiting to start, or running.
    Pending,
    /// The attempt's work finished.
    Fulfilled,
    /// The attempt's work, given to `try_run`, finished with an `Err`.
    Rejected,
    /// A newer attempt took over. Only listeners see this, since the newer one is then `Pending`.
    Superseded,
    /// The attempt was aborted by anything other than a newer attempt.
    Aborted,
}
