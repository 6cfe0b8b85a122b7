//! Turns the page's crate into files that a browser can load.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, bail, ensure};

const TARGET: &str = "wasm32-unknown-unknown";

/// Builds the page, and gives the directory that holds its files.
pub fn site() -> anyhow::Result<PathBuf> {
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let target_dir = match env::var_os("CARGO_TARGET_DIR") {
        Some(directory) => std::path::absolute(directory)?,
        None => example.join("target"),
    }
    // A directory of its own, because this build may use another compiler than the server's did.
    .join("page");

    let status = cargo_build(&example)?
        .args(["--package", "search-page", "--target-dir"])
        .arg(&target_dir)
        .current_dir(&example)
        .status()
        .context("can't run cargo")?;
    ensure!(status.success(), "the page failed to build");

    let site = target_dir.join("site");
    serve::bindgen(&target_dir.join(TARGET).join("debug/search_page.wasm"), &site, false)?;
    fs::copy(example.join("index.html"), site.join("index.html"))?;
    Ok(site)
}

/// Plain `cargo build` if the compiler has a standard library for the target. Otherwise the
/// repository's script that builds one, on the system that the script supports.
fn cargo_build(example: &Path) -> anyhow::Result<Command> {
    let is_debian_12 = || fs::read("/etc/debian_version").is_ok_and(|it| it.starts_with(b"12."));
    let advice = format!("{TARGET} is not installed: run `rustup target add {TARGET}`");
    let mut command;
    if has_target()? {
        command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        command.args(["build", "--target", TARGET]);
    } else if is_debian_12() {
        eprintln!("{advice}. Until then, .ci/cross builds the page with Debian's compiler.");
        command = Command::new(example.join("../../.ci/cross"));
        command.args([TARGET, "build"]);
    } else {
        bail!(advice);
    }
    Ok(command)
}

fn has_target() -> anyhow::Result<bool> {
    let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--print", "target-libdir", "--target", TARGET])
        .output()
        .context("can't run rustc")?;
    Ok(Path::new(String::from_utf8(output.stdout)?.trim_end()).is_dir())
}
