//! A search that is slow on purpose, and prints what became of each request.
//!
//! It is slower for fewer letters. So without cancelling, an old answer could overtake a new one.

use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::time::{Duration, Instant};

const ELEMENTS: &str = include_str!("../elements.txt");

/// Gives the hits, one on each line, or `None` if the browser hung up first.
pub fn run(connection: &TcpStream, parameters: &str) -> io::Result<Option<String>> {
    let parameter = |wanted| {
        let mut all = form_urlencoded::parse(parameters.as_bytes());
        all.find(|(name, _)| name == wanted).map(|(_, value)| value).unwrap_or_default()
    };
    let query = parameter("q").to_lowercase();
    let slowness = parameter("slowness").parse().unwrap_or(0);
    let delay = Duration::from_millis(slowness / query.chars().count().max(1) as u64);

    println!("{query:?} started");
    let start = Instant::now();
    if closes_within(connection, delay)? {
        println!("{query:?} closed by the browser after {} ms", start.elapsed().as_millis());
        return Ok(None);
    }
    println!("{query:?} answered after {} ms", start.elapsed().as_millis());
    let hits = ELEMENTS.split_whitespace().filter(|name| name.to_lowercase().contains(&query));
    Ok(Some(hits.collect::<Vec<_>>().join("\n")))
}

/// The request has been read to its end, so all that can come is the end of the connection.
fn closes_within(connection: &TcpStream, delay: Duration) -> io::Result<bool> {
    // A timeout of zero is an error.
    connection.set_read_timeout(Some(delay.max(Duration::from_millis(1))))?;
    Ok(match connection.peek(&mut [0]) {
        Ok(length) => length == 0,
        Err(error) => !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut),
    })
}
