//! A copy of the test's own process, to send signals to.

#![allow(dead_code, reason = "no one test binary uses it all")]

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{self, Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Subject {
    child: Child,
    lines: Receiver<String>,
}

impl Subject {
    /// Runs the current test again in a new process. There, this call runs `program` and exits
    /// with its code.
    pub fn start(program: impl FnOnce() -> u8) -> Self {
        Self::start_as(program, |_| ())
    }

    /// Like [`start`](Self::start), with every signal blocked in every thread from the outset.
    pub fn start_with_signals_blocked(program: impl FnOnce() -> u8) -> Self {
        let block = || Ok(nix::sys::signal::SigSet::all().thread_block()?);
        // SAFETY: setting a mask is one of the few things that a forked child may do.
        Self::start_as(program, |command| _ = unsafe { command.pre_exec(block) })
    }

    fn start_as(program: impl FnOnce() -> u8, set_up: impl FnOnce(&mut Command)) -> Self {
        const IS_SUBJECT: &str = "ABORTER_TEST_SUBJECT";
        if env::var_os(IS_SUBJECT).is_some() {
            process::exit(program().into());
        }
        let mut command = Command::new(env::current_exe().unwrap());
        set_up(&mut command);
        let mut child = command
            .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
            .env(IS_SUBJECT, "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (output, (sender, lines)) = (child.stdout.take().unwrap(), mpsc::channel());
        thread::spawn(move || {
            BufReader::new(output).lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        Self { child, lines }
    }

    /// The next line that holds `text`, or `None` if the output ends first.
    #[track_caller]
    pub fn find(&self, text: &str) -> Option<String> {
        loop {
            match self.lines.recv_timeout(PATIENCE) {
                Ok(line) if line.contains(text) => return Some(line),
                Ok(line) => println!("subject: {line}"),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => panic!("the subject hung"),
            }
        }
    }

    #[track_caller]
    pub fn expect(&self, text: &str) -> String {
        let Some(line) = self.find(text) else { panic!("the subject never printed `{text}`") };
        line
    }

    pub fn send(&self, signal: libc::c_int) {
        // SAFETY: the call takes no pointer. The child has not been waited for, so the id is its
        // own.
        assert_eq!(unsafe { libc::kill(self.child.id() as libc::pid_t, signal) }, 0);
    }

    /// Lets [`wait_for_release`] return in the subject.
    pub fn release(&mut self) {
        self.child.stdin = None;
    }

    #[track_caller]
    pub fn wait(mut self) -> ExitStatus {
        // No line holds a line break, so this reads to the end, and fails on a hang.
        self.find("\n");
        self.child.wait().unwrap()
    }
}

impl Drop for Subject {
    fn drop(&mut self) {
        _ = (self.child.kill(), self.child.wait());
    }
}

/// Blocks the subject until the test calls [`Subject::release`].
pub fn wait_for_release() {
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
