//! The signal that aborts when the process is asked to stop.

use std::io::{self, Write};
use std::panic::Location;
use std::sync::{Mutex, PoisonError};

use crate::error::{AbortError, Initiator};
use crate::raw::os::PerProcess;
use crate::raw::os::signals::{self, ProcessId, StopRequest};
use crate::signal::{AbortController, AbortSignal};

/// Use this to learn how the process was asked to stop, and to exit as a shell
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

    /// Flushes stdout, and ends the process by the signal itself. Call it once you have cleaned up.
    ///
    /// A shell takes an exit code of 130 to mean that the program has dealt with Ctrl-C, and goes
    /// on with its loop or script. It stops only if the program dies by the signal. Where that
    /// can't be done, on Windows or as a container's first process, this exits with
    /// [`exit_code`](Self::exit_code). No destructors run.
    ///
    /// ```no_run
    /// use aborter::{AbortSignal, Termination};
    ///
    /// let error = AbortSignal::termination()?.wait_blocking().expect("it never closes");
    /// println!("cleaning up");
    /// error.reason::<Termination>().expect("it says how").exit();
    /// # std::io::Result::Ok(())
    /// ```
    pub fn exit(self) -> ! {
        _ = io::stdout().flush();
        #[cfg(unix)]
        signals::die_of(match self {
            Self::Interrupt => StopRequest::Interrupt,
            Self::Terminate => StopRequest::Terminate,
        });
        #[cfg(windows)]
        std::process::exit(self.exit_code().into());
    }
}

impl AbortSignal {
    /// The signal that aborts at Ctrl-C or SIGTERM, with [`Initiator::System`] and a
    /// [`Termination`] as the reason. Every call gives the same signal. It needs no runtime.
    ///
    /// Call it early: until the first call, those two end the process as usual. From then on they
    /// only abort this signal, and the program has to exit by itself, best with
    /// [`Termination::exit`].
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
    ///   handler. All other Unix signals are blocked in that thread, as in the default clock's.
    /// - **It hears both signals however the process was started**: with them blocked, or with
    ///   SIGINT ignored, as a shell script starts a job in the background. A program that should
    ///   stay deaf then must check before it calls this.
    /// - **SIGHUP still kills** the process. To stop gracefully on that too, listen for it with
    ///   `tokio::signal` or signal-hook, and abort a controller.
    /// - **A blocked read goes on**, from stdin for example. Do it on a thread that you don't join.
    /// - **A second Ctrl-C** ends the process at once, even if a callback is stuck, and before
    ///   other listeners get to run. So start all clean-up at the first. One within a quarter of a
    ///   second of the first is taken for the same press, passed on by a parent process.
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
    /// It is tested on Linux, and its Windows code under Wine, with Ctrl-C only. It has not been
    /// run on Windows itself, or on other Unix systems.
    ///
    /// Windows gives each event to the newest handler that wants it, so there you must choose
    /// between this function and `tokio::signal::ctrl_c`. When the console closes, Windows ends the
    /// process a few seconds after the abort. Only a service is told of a system shutdown, so any
    /// other program must save its state as it goes.
    ///
    /// # Errors
    ///
    /// If the system refuses the thread, a pair of sockets or the handler. The next call tries
    /// again.
    #[doc(alias("ctrl_c", "SIGINT", "SIGTERM", "NotifyContext"))]
    #[track_caller]
    pub fn termination() -> io::Result<Self> {
        static SIGNALS: PerProcess<ProcessId, Mutex<Option<AbortSignal>>> = PerProcess::new();
        let signal = SIGNALS.get(ProcessId::current(), Mutex::default);
        let mut signal = signal.lock().unwrap_or_else(PoisonError::into_inner);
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
