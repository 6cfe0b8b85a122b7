//! The signal that aborts when the process is asked to stop.

use std::sync::{Mutex, PoisonError};
use std::{io, panic::Location};

use crate::error::{AbortError, Initiator};
use crate::raw::Lazy;
use crate::raw::os::signals::{self, ProcessId, StopRequest};
use crate::signal::{AbortController, AbortSignal};

/// Use this to learn how the process was asked to stop, and to exit with the code that a shell
/// expects. It is the [reason](AbortError::reason) in the error of [`AbortSignal::termination`].
///
/// ```
/// use aborter::{AbortError, Termination};
/// use std::process::ExitCode;
///
/// fn exit_code(error: &AbortError) -> ExitCode {
///     error.reason::<Termination>().map_or(ExitCode::FAILURE, |how| how.exit_code().into())
/// }
///
/// let error = AbortError::new().with_reason(Termination::Interrupt);
/// assert_eq!(exit_code(&error), ExitCode::from(130));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Termination {
    /// Ctrl-C, which is SIGINT on Unix. On Windows, Ctrl-Break too.
    Interrupt,
    /// SIGTERM. On Windows, the console's closing or the system's shutdown.
    Terminate,
}

impl Termination {
    /// 130 or 143: what a Unix shell reports for a process that the signal has killed.
    #[must_use]
    pub const fn exit_code(self) -> u8 {
        match self {
            Self::Interrupt => 130,
            Self::Terminate => 143,
        }
    }
}

impl AbortSignal {
    /// The signal that aborts at Ctrl-C or SIGTERM, with [`Initiator::System`] and a
    /// [`Termination`] as the reason. Every call gives the same signal. It needs no runtime.
    ///
    /// Call it early: until the first call, those two end the process as usual. From then on they
    /// only abort this signal, and the program has to exit by itself.
    ///
    /// ```
    /// use aborter::{AbortSignal, prelude::*};
    ///
    /// let stop = AbortSignal::termination()?;
    /// for page in (1..=3).until_aborted(&stop) {
    ///     println!("printing page {page}");
    /// }
    /// # std::io::Result::Ok(())
    /// ```
    ///
    /// - **Callbacks** run on a thread of their own, `aborter-signals`, and never in a signal
    ///   handler. Unix signals are blocked in that thread, as in the default clock's.
    /// - **A second Ctrl-C** ends the process at once, even if a callback is stuck. One within a
    ///   quarter of a second of the first is taken for the same press, passed on by a parent
    ///   process.
    /// - **A repeated SIGTERM** ends nothing, since a supervisor follows it with SIGKILL.
    /// - **Other listeners** on Unix, such as `tokio::signal`, hear each signal too.
    ///
    /// # After a `fork`
    ///
    /// The signal belongs to the process that asked for it. A child's copy never aborts, and what
    /// is sent to the child doesn't reach the parent's. SIGINT and SIGTERM end the child, whoever
    /// else listens there, until it calls this function and gets a new signal of its own.
    ///
    /// # Systems
    ///
    /// It is tested on Linux. It has not been run on other Unix systems or on Windows, where it is
    /// only type-checked.
    ///
    /// Windows gives each event to the newest handler that wants it, so there you must choose
    /// between this function and `tokio::signal::ctrl_c`. When the console closes or the system
    /// shuts down, Windows ends the process a few seconds after the abort.
    ///
    /// # Errors
    ///
    /// If the system refuses the thread, a pair of sockets or the handler. The next call tries
    /// again.
    #[doc(alias("ctrl_c", "SIGINT", "SIGTERM", "NotifyContext"))]
    #[track_caller]
    pub fn termination() -> io::Result<Self> {
        let mut signal =
            ProcessSignal::current().signal.lock().unwrap_or_else(PoisonError::into_inner);
        match &*signal {
            Some(signal) => Ok(signal.clone()),
            None => Ok(signal.insert(listen(Location::caller())?).clone()),
        }
    }
}

/// Makes a signal that the next request to stop will abort, with an error that names `location`.
fn listen(location: &'static Location<'static>) -> io::Result<AbortSignal> {
    let controller = AbortController::new();
    let signal = controller.signal();
    signals::on_first_request(move |request| {
        let reason = match request {
            StopRequest::Interrupt => Termination::Interrupt,
            StopRequest::Terminate => Termination::Terminate,
        };
        controller.abort_with(AbortError::at(location, Initiator::System).with_reason(reason));
    })?;
    Ok(signal)
}

/// The termination signal of one process. A forked child leaves its parent's `ProcessSignal` alone,
/// because another thread may have held the lock at the fork, and adds its own in `after_fork`.
struct ProcessSignal {
    process: ProcessId,
    signal: Mutex<Option<AbortSignal>>,
    after_fork: Lazy<ProcessSignal>,
}

impl ProcessSignal {
    fn current() -> &'static Self {
        static FIRST: Lazy<ProcessSignal> = Lazy::new();
        let process = ProcessId::current();
        let new = || Self { process, signal: Mutex::new(None), after_fork: Lazy::new() };
        let mut found = FIRST.get_or_insert_with(new);
        while found.process != process {
            found = found.after_fork.get_or_insert_with(new);
        }
        found
    }
}
