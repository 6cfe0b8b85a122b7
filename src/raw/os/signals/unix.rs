//! SIGINT and SIGTERM, through the registry of handlers that tokio uses too.

use core::ffi::c_int;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicPtr};
use std::boxed::Box;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::process;

use libc::{SIGINT, SIGTERM};
use signal_hook::low_level;

use super::requests::{NextStep, ProcessId, RequestHistory, StopRequest, THREAD_NAME};
use crate::raw::os::spawn_background;
use crate::raw::os::unix::{unblock_signals, without_fork};
use crate::raw::unwind;

/// What the handler needs. It is leaked, since a handler may be reading it at any time.
struct HandlerState {
    /// The process that has the reporting thread. A forked child inherits the handler and the
    /// socket, but not the thread.
    process: ProcessId,
    history: RequestHistory,
    /// The reporting thread waits at the other end for one byte, the number of the first signal.
    socket: UnixStream,
}

/// What the reporting thread reads once the handlers are registered. No signal has this number.
const GO_AHEAD: [u8; 1] = [0];

static STATE: AtomicPtr<HandlerState> = AtomicPtr::new(ptr::null_mut());

/// Has a new thread call `report` at the first SIGINT or SIGTERM. Calls must not overlap, and only
/// the latest one in a process is served.
pub(crate) fn on_first_request(
    report: impl FnOnce(StopRequest) + Send + 'static,
) -> io::Result<()> {
    let (mut receiver, socket) = UnixStream::pair()?;
    let mut go_ahead = socket.try_clone()?;
    spawn_background(THREAD_NAME, move || {
        let (mut report, mut number) = (Some(report), [0]);
        // The thread stays, since it may be the only one that can take a second Ctrl-C.
        while receiver.read_exact(&mut number).is_ok() {
            // The program may have been started with these blocked in all its threads. One that is
            // pending would kill it if it were let in before the handlers are there.
            unblock_signals(&[SIGINT, SIGTERM]);
            if let Some(report) = report.take_if(|_| number != GO_AHEAD) {
                _ = unwind::catch(|| report(request_of(number[0].into())));
            }
        }
    })?;
    let history = RequestHistory::new();
    let state = HandlerState { process: ProcessId::current(), history, socket };
    // `Release` pairs with the `Acquire` load in `handle`.
    STATE.store(Box::into_raw(Box::new(state)), Release);
    // The registry takes a lock, which a child that was forked meanwhile would find taken for ever.
    without_fork(register_handlers)?;
    go_ahead.write_all(&GO_AHEAD)
}

/// Registers each handler unless this process, or one that it was forked from, has done so.
fn register_handlers() -> io::Result<()> {
    static IS_REGISTERED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

    for (signal, is_registered) in [SIGINT, SIGTERM].into_iter().zip(&IS_REGISTERED) {
        if !is_registered.load(Relaxed) {
            // SAFETY: `handle` doesn't allocate, lock or panic. It uses atomics, `getpid`,
            // `clock_gettime`, `write` and the calls that end a process, which a handler may all
            // do.
            unsafe { low_level::register(signal, move || handle(signal)) }?;
            is_registered.store(true, Relaxed);
        }
    }
    Ok(())
}

fn request_of(signal: c_int) -> StopRequest {
    if signal == SIGINT { StopRequest::Interrupt } else { StopRequest::Terminate }
}

/// Runs in the signal handler.
fn handle(signal: c_int) {
    // SAFETY: the pointer is null or comes from a box that is never freed or changed.
    let state = unsafe { STATE.load(Acquire).as_ref() };
    let Some(state) = state.filter(|state| state.process == ProcessId::current()) else {
        end_process(signal);
    };
    match state.history.record(request_of(signal)) {
        NextStep::Report => {
            // This is the handler's only write to the socket, so it can't block.
            _ = (&state.socket).write(&[signal as u8]);
        }
        NextStep::Ignore => {}
        NextStep::EndProcess => end_process(signal),
    }
}

/// Ends the process as `request` would have with no handler.
pub(crate) fn die_of(request: StopRequest) -> ! {
    end_process(if request == StopRequest::Interrupt { SIGINT } else { SIGTERM })
}

/// Ends the process by `signal` itself, so that a shell that runs this program in a loop stops too.
fn end_process(signal: c_int) -> ! {
    // The first process of a container can't die of a signal that it sends to itself.
    if process::id() != 1 {
        _ = low_level::emulate_default_handler(signal);
    }
    low_level::exit(128 + signal)
}
