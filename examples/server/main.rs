//! An axum server whose background work hears why its request ended, and that stops gracefully.
//!
//! `cargo run --example server` has a client show five endings, and exits.
//! `cargo run --example server serve` leaves the server to you, until Ctrl-C or SIGTERM.
//!
//! Start reading at `server.rs`, then `jobs.rs`.

mod jobs;
mod server;
mod tour;

use std::process::ExitCode;
use std::time::Duration;
use std::{env, io};

use anyhow::{Context, Result, bail};

const USAGE: &str = "\
usage: server                  have a client show five ways for a request to end
       server serve [SECONDS]  serve on a free port until Ctrl-C or SIGTERM

At a shutdown, requests have SECONDS to finish, which is 5 by default, and as long again to stop.

POST /jobs/ID?ms=N   work for N milliseconds; with &cleanup_ms=N, take that long to stop
DELETE /jobs/ID      cancel a job";

#[tokio::main]
async fn main() -> Result<ExitCode> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [] => tour::run(Duration::from_secs(1), &mut io::stdout()).await?,
        ["-h" | "--help"] | ["serve", "-h" | "--help"] => println!("{USAGE}"),
        ["serve", seconds @ ..] if seconds.len() <= 1 => {
            let grace = seconds.first().map_or(Ok(5), |seconds| seconds.parse());
            let grace = Duration::from_secs(grace.context("SECONDS must be a whole number")?);
            if !server::serve_until_terminated(grace).await? {
                return Ok(ExitCode::FAILURE);
            }
        }
        _ => bail!("unknown arguments\n\n{USAGE}"),
    }
    Ok(ExitCode::SUCCESS)
}
