//! The termination signal beside tokio's signals, the default clock, and `fork`.

use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;
use std::thread;
use std::time::Duration;

use aborter::{AbortController, AbortSignal};
use libc::{SIGINT, SIGTERM};
use tokio::signal::unix::{SignalKind, signal};

use crate::subject::Subject;
use crate::{exit_code, hang};

const MOMENT: Duration = Duration::from_millis(20);

fn beside_tokio(we_are_first: bool) {
    let subject = Subject::start(|| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
        runtime.block_on(async {
            let _early = we_are_first.then(AbortSignal::termination);
            let mut terminate = signal(SignalKind::terminate()).unwrap();
            let mut interrupt = signal(SignalKind::interrupt()).unwrap();
            let ours = AbortSignal::termination().unwrap();
            println!("ready");
            tokio::join!(ours.aborted(), terminate.recv());
            println!("both heard it");
            interrupt.recv().await;
            exit_code(&ours)
        })
    });
    subject.expect("ready");
    subject.send(SIGTERM);
    subject.expect("both heard it");
    subject.send(SIGINT);
    assert_eq!(subject.wait().code(), Some(143));
}

#[test]
fn tokio_hears_signals_too_when_it_listens_first() {
    beside_tokio(false);
}

#[test]
fn tokio_hears_signals_too_when_it_listens_second() {
    beside_tokio(true);
}

#[test]
fn the_clock_runs_while_a_termination_callback_is_stuck() {
    let subject = Subject::start(|| {
        let signal = AbortSignal::termination().unwrap();
        let second_stage = signal.with_grace(MOMENT);
        signal.on_abort(|_| hang()).detach();
        println!("ready");
        let code = exit_code(&second_stage);
        assert!(AbortSignal::timeout(MOMENT).wait_blocking().unwrap().is_timeout());
        code
    });
    subject.expect("ready");
    subject.send(SIGTERM);
    assert_eq!(subject.wait().code(), Some(143));
}

#[test]
fn a_signal_is_heard_while_the_clocks_thread_is_stuck() {
    let subject = Subject::start(|| {
        let (signal, timed) = (AbortSignal::termination().unwrap(), AbortController::new());
        let stuck = timed.signal().on_abort(|_| {
            println!("ready");
            hang()
        });
        stuck.detach();
        let _deadline = timed.abort_after(MOMENT);
        exit_code(&signal)
    });
    subject.expect("ready");
    subject.send(SIGINT);
    assert_eq!(subject.wait().code(), Some(130));
}

/// Forks, has the child exit with the code that `work` gives, and tells how the child ended.
fn fork(work: impl FnOnce() -> u8) -> ExitStatus {
    let mut status = 0;
    // SAFETY: the child only runs `work` and exits, and the one pointer is to a local.
    unsafe {
        match libc::fork() {
            0 => {
                libc::alarm(30);
                libc::_exit(catch_unwind(AssertUnwindSafe(work)).unwrap_or(101).into());
            }
            child => assert_eq!(libc::waitpid(child, &mut status, 0), child),
        }
    }
    ExitStatus::from_raw(status)
}

fn raise(signal: libc::c_int) {
    // SAFETY: the call takes no pointer.
    assert_eq!(unsafe { libc::raise(signal) }, 0);
}

#[test]
fn a_forked_child_dies_of_a_signal_until_it_asks_for_its_own() {
    let subject = Subject::start(|| {
        let parents = AbortSignal::termination().unwrap();
        for number in [SIGINT, SIGTERM] {
            let status = fork(|| {
                raise(number);
                0
            });
            assert_eq!(status.signal(), Some(number));
        }
        let status = fork(|| {
            let own = AbortSignal::termination().unwrap();
            raise(SIGINT);
            let code = exit_code(&own.with_grace(MOMENT));
            assert!(!parents.is_aborted());
            // A grandchild starts afresh, though its parent's signal has aborted.
            let is_aborted = || AbortSignal::termination().unwrap().is_aborted().into();
            assert_eq!(fork(is_aborted).code(), Some(0));
            code
        });
        assert_eq!(status.code(), Some(130));

        thread::sleep(MOMENT);
        assert!(!parents.is_aborted());
        println!("ready");
        exit_code(&parents)
    });
    subject.expect("ready");
    subject.send(SIGTERM);
    assert_eq!(subject.wait().code(), Some(143));
}
