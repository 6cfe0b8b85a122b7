use std::io::{Read, Write};

use aborter::{AbortController, AbortableIo, SinkError};
use futures::executor::block_on;
use futures::{SinkExt, StreamExt};
use tokio_util::codec::{Framed, LinesCodec};

use crate::sockets::on_tokio::{spawn, wrap};
use crate::sockets::{Blocked, FLOOD, connection};

#[test]
#[cfg_attr(miri, ignore = "it opens sockets")]
fn one_abort_ends_both_halves_of_a_framed_socket_split_across_tasks() {
    let (controller, (ours, mut peer)) = (AbortController::new(), connection());
    let framed = Framed::new(wrap(ours), LinesCodec::new());
    let (mut sink, mut lines) = AbortableIo::new(framed, controller.signal()).split();

    let mut ping = [0; 5];
    block_on(sink.send("ping".to_owned())).unwrap();
    peer.read_exact(&mut ping).and_then(|()| peer.write_all(&ping)).unwrap();
    assert_eq!(block_on(lines.next()).unwrap().unwrap().unwrap(), "ping");

    let reading = Blocked::start(lines.collect::<Vec<_>>(), spawn);
    let writing = Blocked::start(async move { sink.send("x".repeat(FLOOD)).await }, spawn);
    controller.abort_with("closing");
    let error = controller.signal().error().unwrap();
    assert!(matches!(&reading.finish()[..], [Err(found)] if *found == error));
    assert!(matches!(writing.finish(), Err(SinkError::Aborted(found)) if found == error));
}
