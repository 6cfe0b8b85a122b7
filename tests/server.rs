//! The server example, over real sockets.

#![cfg(all(feature = "tower", feature = "os-signals", not(aborter_lean)))]
// Miri has no sockets.
#![cfg(not(miri))]

#[path = "../examples/server/events.rs"]
mod events;
#[path = "../examples/server/jobs.rs"]
mod jobs;
#[path = "../examples/server/server.rs"]
mod server;
#[cfg(unix)]
#[path = "termination/subject.rs"]
mod subject;
#[path = "../examples/server/tour.rs"]
mod tour;

use std::time::Duration;

use aborter::AbortController;
use reqwest::{Client, StatusCode};
use tokio::net::TcpListener;
use tokio::sync::mpsc::unbounded_channel;
use tokio::time::timeout;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

#[tokio::test]
async fn the_tour_shows_five_endings() {
    let mut out = Vec::new();
    timeout(PATIENCE, tour::run(Duration::from_secs(8), &mut out)).await.unwrap().unwrap();
    let out = String::from_utf8(out).unwrap();

    let expected = [
        "1. A request succeeds",
        "job quick: started",
        "job quick: finished",
        "client: 200 OK",
        "2. A request times out",
        "job slow: started",
        "job slow: stopped [Timeout]",
        "client: 504",
        "3. The client hangs up",
        "job unwanted: started",
        "job unwanted: stopped [Dropped]",
        "4. Another request cancels it by id",
        "job mistake: started",
        "job mistake: stopped [User]",
        "client: 410",
        "5. The server shuts down",
        "job long: started",
        "job short: started",
        "job short: finished",
        "client: 200 OK",
        "job long: stopped [System]",
        "client: 503",
        "server: idle, and stopped",
    ];
    assert_eq!(out.lines().count(), expected.len(), "{out}");
    for (line, start) in out.lines().zip(expected) {
        assert!(line.trim_start().starts_with(start), "expected `{start}` in:\n{out}");
    }
}

#[tokio::test]
async fn bad_requests_are_refused_and_shutdown_waits_for_a_job_whose_client_has_left() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let job = format!("http://{}/jobs/a", listener.local_addr().unwrap());
    let (shutdown, (log, mut events)) = (AbortController::new(), unbounded_channel());
    let config = server::Config { timeout: PATIENCE, grace: PATIENCE, log };
    let server = tokio::spawn(server::serve(listener, config, shutdown.signal()));
    let client = Client::builder().no_proxy().build().unwrap();
    let endless = || client.post(format!("{job}?ms=3600000&cleanup_ms=300")).send();

    assert_eq!(client.post(&job).send().await.unwrap().status(), StatusCode::BAD_REQUEST);
    assert_eq!(client.delete(&job).send().await.unwrap().status(), StatusCode::NOT_FOUND);
    let request = tokio::spawn(endless());
    assert!(matches!(events.recv().await, Some((_, jobs::Event::Started))));
    assert_eq!(endless().await.unwrap().status(), StatusCode::CONFLICT);

    shutdown.abort();
    request.abort();
    assert!(timeout(PATIENCE, server).await.unwrap().unwrap().unwrap().is_none());
    assert!(matches!(events.try_recv(), Ok((_, jobs::Event::Stopped(_)))));
}

#[cfg(unix)]
mod at_sigterm {
    use std::io::{Read, Write};
    use std::net::TcpStream;
    use std::thread;
    use std::time::{Duration, Instant};

    use crate::subject::Subject;
    use crate::{PATIENCE, server};

    /// Starts the server in a process of its own, and gives its address.
    fn start(grace: Duration) -> (Subject, String) {
        let subject = Subject::start(|| {
            let runtime = tokio::runtime::Runtime::new().unwrap();
            u8::from(!runtime.block_on(server::serve_until_terminated(grace, PATIENCE)).unwrap())
        });
        let hint = subject.expect("try: curl");
        let address = hint.split('/').nth(2).unwrap().to_owned();
        (subject, address)
    }

    /// Asks for a job, and returns once it has started.
    fn post(subject: &Subject, address: &str, id: &str, query: &str) -> TcpStream {
        let mut socket = TcpStream::connect(address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        write!(socket, "POST /jobs/{id}?{query} HTTP/1.1\r\nhost: test\r\n\r\n").unwrap();
        subject.expect(&format!("job {id}: started"));
        socket
    }

    fn status_of(mut socket: TcpStream) -> String {
        let mut reply = String::new();
        socket.read_to_string(&mut reply).unwrap();
        reply.split(' ').nth(1).unwrap().to_owned()
    }

    #[test]
    fn it_stops_accepting_and_exits_once_its_requests_have_finished() {
        let (subject, address) = start(PATIENCE);
        let finishes = post(&subject, &address, "short", "ms=2000");
        let keeps_it_running = post(&subject, &address, "long", "ms=3600000");
        subject.send(libc::SIGTERM);
        subject.expect("shutting down: aborted (Terminate)");

        let start = Instant::now();
        while TcpStream::connect(&address).is_ok() {
            assert!(start.elapsed() < PATIENCE / 4, "it is still accepting");
            thread::sleep(Duration::from_millis(20));
        }
        assert_eq!(status_of(finishes), "200");
        drop(keeps_it_running);
        subject.expect("idle, and stopped");
        assert_eq!(subject.wait().code(), Some(0));
    }

    #[test]
    fn it_aborts_requests_after_the_grace_and_names_what_is_stuck() {
        let (subject, address) = start(Duration::from_secs(4));
        let obeys = post(&subject, &address, "long", "ms=3600000");
        let sticks = post(&subject, &address, "stuck", "ms=3600000&cleanup_ms=3600000");
        subject.send(libc::SIGTERM);

        assert_eq!([obeys, sticks].map(status_of), ["503", "503"]);
        subject.expect("job long: stopped [System] aborted (Terminate)");
        let last_words = subject.expect("gave up on 1 from ");
        assert!(last_words.contains("examples/server/jobs.rs:"), "{last_words}");
        assert_eq!(subject.wait().code(), Some(1));
    }

    #[test]
    fn it_exits_though_a_client_has_stalled() {
        let (subject, address) = start(Duration::from_secs(1));
        let mut stalled = TcpStream::connect(&address).unwrap();
        stalled.write_all(b"POST /jobs/half HTTP/1.1\r\nho").unwrap();
        // By the end of a later request, the server has read the stalled one's bytes.
        let _later = post(&subject, &address, "later", "ms=1000");
        subject.expect("job later: finished");
        subject.send(libc::SIGTERM);

        subject.expect("gave up on a stalled client");
        assert_eq!(subject.wait().code(), Some(1));
    }
}
