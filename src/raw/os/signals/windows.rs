//! The console's control events. Windows calls the handler on a new thread for each.

use std::sync::{Mutex, PoisonError, mpsc};
use std::{io, process, thread};

use windows_sys::Win32::Foundation::{FALSE, TRUE};
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_CLOSE_EVENT, CTRL_SHUTDOWN_EVENT, SetConsoleCtrlHandler,
};
use windows_sys::core::BOOL;

use super::requests::{NextStep, RequestHistory, StopRequest, THREAD_NAME};
use crate::raw::os::spawn_background;

/// The requests so far, and the channel to the thread that waits for the first request.
static STATE: Mutex<Option<(RequestHistory, mpsc::Sender<StopRequest>)>> = Mutex::new(None);

/// Has a new thread call `report` at the first request to stop. Call it until it succeeds once.
pub(crate) fn on_first_request(
    report: impl FnOnce(StopRequest) + Send + 'static,
) -> io::Result<()> {
    let (sender, receiver) = mpsc::channel();
    spawn_background(THREAD_NAME, move || _ = receiver.recv().map(report))?;
    *STATE.lock().unwrap_or_else(PoisonError::into_inner) = Some((RequestHistory::new(), sender));
    // SAFETY: `handle` has the signature of a handler, and may be called on any thread at any time.
    if unsafe { SetConsoleCtrlHandler(Some(handle), TRUE) } == FALSE {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

/// Gives `TRUE` for an event that it has dealt with, and `FALSE` to pass one to the next handler.
extern "system" fn handle(event: u32) -> BOOL {
    let request = match event {
        CTRL_C_EVENT | CTRL_BREAK_EVENT => StopRequest::Interrupt,
        CTRL_CLOSE_EVENT | CTRL_SHUTDOWN_EVENT => StopRequest::Terminate,
        _ => return FALSE,
    };
    if let Some((history, sender)) = &*STATE.lock().unwrap_or_else(PoisonError::into_inner) {
        match history.record(request) {
            NextStep::Report => _ = sender.send(request),
            NextStep::Ignore => {}
            NextStep::EndProcess => process::exit(130),
        }
    }
    if request == StopRequest::Terminate {
        // Windows ends the process as soon as this handler returns. Blocking here gives the program
        // until the system's own time limit to exit.
        loop {
            thread::park();
        }
    }
    TRUE
}
