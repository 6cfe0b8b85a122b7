//! Builds the search page and serves it on loopback: `cargo run [PORT]`. Port 0 picks a free one.

mod compile;
mod http;
mod search;

use std::net::{Ipv4Addr, TcpListener};
use std::{env, thread};

use anyhow::Context;

const USAGE: &str = "\
usage: cargo run [PORT]

Builds the search page, and serves it on 127.0.0.1. PORT is 8080 by default, and 0 picks a free one.";

fn main() -> anyhow::Result<()> {
    let port: u16 = match env::args().nth(1).as_deref() {
        None => 8080,
        Some("-h" | "--help") => {
            println!("{USAGE}");
            return Ok(());
        }
        Some(port) => port.parse().context(USAGE)?,
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).with_context(|| {
        format!("can't listen on port {port}: pick another, as in `cargo run 0`")
    })?;
    let site = &compile::site()?;

    println!("Open http://{}/", listener.local_addr()?);
    thread::scope(|scope| {
        for connection in listener.incoming().flatten() {
            // A browser may hang up at any point, which is no reason to stop serving.
            scope.spawn(move || _ = http::answer(&connection, site));
        }
    });
    Ok(())
}
