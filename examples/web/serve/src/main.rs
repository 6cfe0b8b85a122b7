//! Builds the search page and serves it on loopback: `cargo run [PORT]`. Port 0 picks a free one.

mod compile;
mod http;
mod search;

use std::net::{Ipv4Addr, TcpListener};
use std::{env, thread};

use anyhow::Context;

fn main() -> anyhow::Result<()> {
    let port = env::args().nth(1).map_or(Ok(8080), |port| port.parse());
    let port: u16 = port.context("usage: cargo run [PORT]")?;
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
