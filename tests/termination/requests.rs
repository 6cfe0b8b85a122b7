//! The first request to stop, and those that follow it, in a process with no runtime.

use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use aborter::{AbortSignal, Initiator};
use libc::{SIGINT, SIGTERM};

use crate::subject::{Subject, wait_for_release};
use crate::{exit_code, hang};

/// Interrupts that are no further apart than this are one press.
const SAME_PRESS: Duration = Duration::from_millis(250);

/// A subject that has had `first`, whose callback is stuck, and that exits when it is released.
fn stuck_after(first: libc::c_int) -> (Subject, Instant) {
    let subject = Subject::start(|| {
        let signal = AbortSignal::termination().unwrap();
        let _stuck = signal.on_abort(|_| {
            println!("stuck");
            hang()
        });
        println!("ready");
        wait_for_release();
        exit_code(&signal)
    });
    subject.expect("ready");
    let sent = Instant::now();
    subject.send(first);
    subject.expect("stuck");
    (subject, sent)
}

#[test]
fn each_signal_aborts_with_its_reason_on_an_ordinary_thread() {
    for (number, reason, code) in [(SIGINT, "Interrupt", 130), (SIGTERM, "Terminate", 143)] {
        let subject = Subject::start(|| {
            let (signal, line) = (AbortSignal::termination().unwrap(), line!());
            let (sender, threads) = mpsc::channel();
            let _callback = signal.on_abort(move |_| sender.send(thread::current()).unwrap());
            assert!(!signal.is_aborted());
            println!("ready");

            assert_eq!(threads.recv().unwrap().name(), Some("aborter-signals"));
            let error = signal.error().unwrap();
            assert_eq!((error.initiator(), error.location().line()), (Initiator::System, line));
            println!("{error}");
            exit_code(&signal)
        });
        subject.expect("ready");
        subject.send(number);
        subject.expect(&format!("aborted ({reason})"));
        assert_eq!(subject.wait().code(), Some(code));
    }
}

#[test]
fn every_call_gives_the_same_signal_even_when_calls_race_or_come_late() {
    let subject = Subject::start(|| {
        let racers = [(); 8].map(|()| thread::spawn(|| AbortSignal::termination().unwrap()));
        let signals = racers.map(|racer| racer.join().unwrap());
        println!("ready");
        let errors = signals.map(|signal| signal.wait_blocking());
        let late = AbortSignal::termination().unwrap();
        assert!(errors.iter().all(|error| *error == late.error()));
        exit_code(&late)
    });
    subject.expect("ready");
    subject.send(SIGTERM);
    assert_eq!(subject.wait().code(), Some(143));
}

#[test]
fn a_second_ctrl_c_ends_the_process_though_a_callback_is_stuck() {
    let (subject, _) = stuck_after(SIGINT);
    thread::sleep(2 * SAME_PRESS);
    subject.send(SIGINT);
    assert_eq!(subject.wait().signal(), Some(SIGINT));
}

#[test]
fn an_interrupt_that_follows_at_once_is_the_same_press() {
    // A try says nothing if the machine was too busy to finish it in time.
    let survived = (0..50).any(|_| {
        let (mut subject, sent) = stuck_after(SIGINT);
        subject.send(SIGINT);
        thread::sleep(SAME_PRESS / 5);
        subject.release();
        let status = subject.wait();
        assert!(status.code() == Some(130) || sent.elapsed() > SAME_PRESS, "{status}");
        status.code() == Some(130)
    });
    assert!(survived);
}

#[test]
fn neither_a_repeated_sigterm_nor_a_first_ctrl_c_after_it_ends_the_process() {
    let (mut subject, _) = stuck_after(SIGTERM);
    for signal in [SIGTERM, SIGINT, SIGTERM] {
        thread::sleep(2 * SAME_PRESS);
        subject.send(signal);
    }
    thread::sleep(SAME_PRESS);
    subject.release();
    assert_eq!(subject.wait().code(), Some(143));
}

#[test]
fn a_callback_that_panics_stops_no_other() {
    let subject = Subject::start(|| {
        let (signal, (sender, called)) = (AbortSignal::termination().unwrap(), mpsc::channel());
        let _first = signal.on_abort(|_| std::panic::resume_unwind(Box::new(())));
        let _second = signal.on_abort(move |_| sender.send(()).unwrap());
        println!("ready");
        called.recv().unwrap();
        exit_code(&signal)
    });
    subject.expect("ready");
    subject.send(SIGINT);
    assert_eq!(subject.wait().code(), Some(130));
}

#[test]
fn a_call_that_fails_can_be_made_again() {
    let subject = Subject::start(|| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: each pointer is to an `rlimit` that outlives its call.
        let refused = unsafe {
            libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit);
            libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur: 0, ..limit });
            let refused = AbortSignal::termination();
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
            refused
        };
        assert_eq!(refused.unwrap_err().raw_os_error(), Some(libc::EMFILE));
        let signal = AbortSignal::termination().unwrap();
        println!("ready");
        exit_code(&signal)
    });
    subject.expect("ready");
    subject.send(SIGTERM);
    assert_eq!(subject.wait().code(), Some(143));
}

#[test]
fn exit_flushes_stdout_and_dies_by_the_signal() {
    for number in [SIGINT, SIGTERM] {
        let subject = Subject::start(|| {
            let signal = AbortSignal::termination().unwrap();
            println!("ready");
            let error = signal.wait_blocking().unwrap();
            print!("last words, with no line break");
            error.reason::<aborter::Termination>().unwrap().exit()
        });
        subject.expect("ready");
        subject.send(number);
        subject.expect("last words");
        assert_eq!(subject.wait().signal(), Some(number));
    }
}

#[test]
fn a_process_that_was_started_with_the_signals_blocked_hears_them() {
    for (is_early, number) in [(false, SIGTERM), (true, SIGTERM), (false, SIGINT)] {
        let mut subject = Subject::start_with_signals_blocked(|| {
            println!("started");
            wait_for_release();
            let signal = AbortSignal::termination().unwrap();
            println!("ready");
            println!("heard {}", exit_code(&signal));
            hang()
        });
        subject.expect("started");
        if is_early {
            subject.send(number);
        }
        subject.release();
        subject.expect("ready");
        if !is_early {
            subject.send(number);
        }
        subject.expect(&format!("heard {}", 128 + number));
        if number == SIGINT {
            thread::sleep(2 * SAME_PRESS);
            subject.send(SIGINT);
            assert_eq!(subject.wait().signal(), Some(SIGINT));
        }
    }
}
