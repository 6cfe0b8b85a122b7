//! `AbortSignal::termination` on Windows. The test starts its own binary on a new console, where a
//! Ctrl-C reaches nobody else.

#![cfg(all(windows, feature = "os-signals", not(miri)))]

use std::io::{BufRead, BufReader, Write, stdin};
use std::os::windows::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use aborter::{AbortSignal, Initiator, Termination};
use windows_sys::Win32::System::Console::{CTRL_C_EVENT, GenerateConsoleCtrlEvent};

const CREATE_NEW_CONSOLE: u32 = 0x10;
const IS_CHILD: &str = "ABORTER_TEST_CHILD";
/// The child's exit code if it is still there long after the second Ctrl-C.
const SURVIVED: i32 = 77;

/// Reports the abort, and then hangs in its clean-up. Each line on stdin presses Ctrl-C.
fn child() -> ! {
    let signal = AbortSignal::termination().unwrap();
    thread::spawn(|| {
        for _ in stdin().lines().take(2) {
            // SAFETY: the call takes no pointer. Group zero is every process on this console.
            assert_ne!(unsafe { GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) }, 0);
        }
    });
    println!("child: listening");
    if let Err(error) = signal.sleep_blocking(Duration::from_secs(60)) {
        println!("child: {:?} {:?}", error.initiator(), error.reason::<Termination>());
        thread::sleep(Duration::from_secs(60));
    }
    std::process::exit(SURVIVED)
}

#[test]
fn ctrl_c_aborts_and_a_second_one_ends_the_process() {
    if env::var_os(IS_CHILD).is_some() {
        child();
    }
    let mut child = Command::new(env::current_exe().unwrap())
        .arg("--nocapture")
        .env(IS_CHILD, "1")
        .creation_flags(CREATE_NEW_CONSOLE)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut keys = child.stdin.take().unwrap();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut reports = lines.filter_map(|line| Some(line.split_once("child: ")?.1.to_owned()));

    assert_eq!(reports.next().unwrap(), "listening");
    writeln!(keys).unwrap();
    let expected = format!("{:?} {:?}", Initiator::System, Some(Termination::Interrupt));
    assert_eq!(reports.next().unwrap(), expected);

    // A press within a quarter of a second would be taken for the same one.
    thread::sleep(Duration::from_secs(1));
    assert_eq!(child.try_wait().unwrap(), None);
    writeln!(keys).unwrap();
    assert_ne!(child.wait().unwrap().code(), Some(SURVIVED));
}
