//! What the compiler says of two common mistakes: timed work with no clock and no `.timer(..)`, and
//! `try_run` with an error that can't hold an abort.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

/// Checks a `no_std` crate, with default features off, that awaits each of `expressions`.
fn check(name: &str, expressions: &[String]) -> Output {
    let library = Path::new(env!("CARGO_MANIFEST_DIR"));
    let user = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let manifest = format!(
        "[package]\nname = 'no-clock'\nedition = '2024'\n[lib]\npath = 'lib.rs'\n[workspace]\n\
         [dependencies]\naborter = {{ path = {library:?}, default-features = false }}\n"
    );
    let mut source = String::from("#![no_std]\n");
    for (index, expression) in expressions.iter().enumerate() {
        source += &format!(
            "pub async fn case_{index}(signal: aborter::AbortSignal, d: core::time::Duration) {{\n    \
             let _ = {expression}.await;\n}}\n"
        );
    }
    fs::create_dir_all(&user).unwrap();
    fs::write(user.join("Cargo.toml"), manifest).unwrap();
    fs::write(user.join("lib.rs"), source).unwrap();
    fs::copy(library.join("Cargo.lock"), user.join("Cargo.lock")).unwrap();
    let arguments = ["check", "--offline", "--color=never", "--target-dir=target"];
    Command::new(env!("CARGO")).args(arguments).current_dir(user).output().unwrap()
}

#[test]
#[cfg_attr(miri, ignore = "it starts a process")]
fn timed_work_without_a_timer_is_told_what_to_add() {
    let untimed = "signal.run(|_| async {})";
    let mut timed =
        ["timeout(d)", "timeout_with(d, \"slow\")", "delay(d)", "debounce(d)", "grace(d)"]
            .map(|method| format!("{untimed}.{method}"))
            .to_vec();
    timed.push("signal.sleep(d)".into());

    let mut mended: Vec<_> =
        timed.iter().map(|work| format!("{work}.timer(|_| async {{}})")).collect();
    mended.push(untimed.into());
    let output = check("no-clock", &mended);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    for work in timed {
        let output = check("no-clock", &[work]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success());
        assert!(message.contains("add `.timer(..)` with a sleep function"), "{message}");
        assert!(
            message.contains("keep the `.await`") && message.contains("`embassy-time`"),
            "{message}"
        );
        assert!(message.contains("no default clock without the `std` feature"), "{message}");
        assert!(message.contains("wasm32-unknown-unknown without the `web` feature"), "{message}");
    }
}

#[test]
#[cfg_attr(miri, ignore = "it starts a process")]
fn an_error_that_cannot_hold_an_abort_is_told_what_to_do() {
    let work = "try_run(|_| async { Ok::<(), core::fmt::Error>(()) })";
    for caller in ["aborter::", "signal.", "aborter::Aborter::new()."] {
        for rest in ["", ".timeout(d).timer(|_| async {})"] {
            let output = check("no-conversion", &[format!("{caller}{work}{rest}")]);
            let message = String::from_utf8_lossy(&output.stderr);
            let first = message.split("error[").nth(1).expect("it must not compile");
            assert!(first.contains("Implement this for your error, or use `run`."), "{message}");
            assert!(!first.contains("remove the `.await`") && !first.contains("Work"), "{message}");
            // The compiler gives that advice for any bound that fails at an `.await`.
            if message.contains("remove the `.await`") {
                assert!(message.contains("this `try_run` can't hold an abort"), "{message}");
                assert!(message.contains("keep the `.await`"), "{message}");
            }
            assert!(!message.contains("other types implement"), "{message}");
        }
    }
}
