//! Into an `io::Error`, and out again.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use aborter::{AbortError, Initiator};

use crate::{Fault, INITIATORS, Layer, samples};

#[test]
fn the_kind_is_timed_out_or_other() {
    for initiator in INITIATORS {
        let expected = match initiator {
            Initiator::Timeout => ErrorKind::TimedOut,
            _ => ErrorKind::Other,
        };
        assert_eq!(io::Error::from(AbortError::new().with_initiator(initiator)).kind(), expected);
    }
}

#[test]
fn it_is_found_inside_however_it_is_nested() {
    for error in samples() {
        let io = || io::Error::from(error.clone());
        let expected = Some(error.clone());
        assert_eq!(io().to_string(), error.to_string());
        assert_eq!(AbortError::find(&io()), expected);
        assert_eq!(AbortError::find(&io::Error::other(io())), expected);
        assert_eq!(AbortError::find(&io::Error::other(Layer(io()))), expected);
        assert_eq!(AbortError::find(&Layer(Arc::new(io()))), expected);
    }
}

#[test]
fn other_io_errors_are_not_aborts() {
    for kind in [ErrorKind::TimedOut, ErrorKind::Interrupted, ErrorKind::ConnectionAborted] {
        assert_eq!(AbortError::find(&io::Error::from(kind)), None);
        assert_eq!(AbortError::find(&io::Error::new(kind, Fault("aborted"))), None);
    }
}
