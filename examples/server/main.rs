//! An axum server whose background work hears why its request ended, and that stops gracefully.
//!
//! `cargo run --example server` has a client show five endings, and exits.
//! `cargo run --example server serve` leaves the server to you, until Ctrl-C or SIGTERM.
//!
//! Start reading at `server.rs`, then `jobs.rs` and `events.rs`.

mod events;
mod jobs;
mod server;
mod tour;

use std::process::ExitCode;
use std::time::Duration;
use std::{env, io};

use anyhow::{Context, Result, bail};

const USAGE: &str = "\
usage: server                          have a client show five ways for a request to end
       server serve [GRACE [TIMEOUT]]  serve on a free port until Ctrl-C or SIGTERM

At a shutdown, requests have GRACE seconds to finish, 5 by default, and as long again to stop.
A request may take TIMEOUT seconds, 60 by default.

POST /jobs/ID?ms=N   work for N milliseconds; with &cleanup_ms=N, take that long to stop
DELETE /jobs/ID      cancel a job
GET /events          an event stream, which outlives the timeout";

#[tokio::main]
async fn main() -> Result<ExitCode> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        [] => tour::run(Duration::from_secs(1), &mut io::stdout()).await?,
        ["-h" | "--help"] | ["serve", "-h" | "--help"] => println!("{USAGE}"),
        ["serve", numbers @ ..] if numbers.len() <= 2 => {
            let seconds = |index: usize, default| {
                let seconds = numbers.get(index).map_or(Ok(default), |number| number.parse());
                seconds.map(Duration::from_secs).context("GRACE and TIMEOUT must be whole numbers")
            };
            if !server::serve_until_terminated(seconds(0, 5)?, seconds(1, 60)?).await? {
                return Ok(ExitCode::FAILURE);
            }
        }
        _ => bail!("unknown arguments\n\n{USAGE}"),
    }
    Ok(ExitCode::SUCCESS)
}
