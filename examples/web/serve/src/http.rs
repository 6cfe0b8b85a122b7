//! Just enough HTTP for one page: a `GET` on each connection.

use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;

use crate::search;

const TEXT: &str = "text/plain; charset=utf-8";

pub fn answer(connection: &TcpStream, site: &Path) -> io::Result<()> {
    let target = read_target(connection)?;
    let (path, parameters) = target.split_once('?').unwrap_or((&target, ""));
    let file = |name, kind| respond(connection, "200 OK", kind, &fs::read(site.join(name))?);
    match path {
        "/" => file("index.html", "text/html"),
        "/search_page.js" => file("search_page.js", "text/javascript"),
        "/search_page_bg.wasm" => file("search_page_bg.wasm", "application/wasm"),
        "/search" => match search::run(connection, parameters)? {
            Some(hits) => respond(connection, "200 OK", TEXT, hits.as_bytes()),
            None => Ok(()),
        },
        _ => respond(connection, "404 Not Found", TEXT, b"not found\n"),
    }
}

/// Reads the head of a request, and gives its path with the query string.
fn read_target(connection: &TcpStream) -> io::Result<String> {
    let mut lines = BufReader::new(connection.take(64 * 1024)).lines();
    let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    for line in lines {
        if line?.is_empty() {
            break;
        }
    }
    Ok(first.split(' ').nth(1).unwrap_or_default().to_owned())
}

fn respond(mut connection: &TcpStream, status: &str, kind: &str, body: &[u8]) -> io::Result<()> {
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n\
         Cache-Control: no-store\r\nConnection: close\r\n\r\n",
        body.len()
    );
    connection.write_all(&[head.as_bytes(), body].concat())
}
