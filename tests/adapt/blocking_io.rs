use std::io::{self, BufRead, BufWriter, Cursor, ErrorKind, IoSlice, IoSliceMut, Read, Write};

use aborter::{AbortController, AbortError, AbortSignal, AbortableIo};

#[test]
fn a_live_signal_changes_nothing() {
    let controller = AbortController::new();
    let mut file = AbortableIo::new(Cursor::new(Vec::new()), controller.signal());
    assert_eq!(file.write_vectored(&[IoSlice::new(b"one\n"), IoSlice::new(b"ab")]).unwrap(), 6);
    file.write_all(b"cd").unwrap();
    file.get_mut().set_position(0);

    let (mut line, mut a, mut b, mut rest) = (String::new(), [0], [0], String::new());
    file.read_line(&mut line).unwrap();
    let halves = &mut [IoSliceMut::new(&mut a), IoSliceMut::new(&mut b)];
    assert_eq!(file.read_vectored(halves).unwrap(), 2);
    file.read_to_string(&mut rest).unwrap();
    assert_eq!((&*line, &a, &b, &*rest), ("one\n", b"a", b"b", "cd"));

    let mut buffered = AbortableIo::new(BufWriter::new(Vec::new()), controller.signal());
    buffered.write_all(b"x").and_then(|()| buffered.flush()).unwrap();
    assert_eq!(buffered.get_ref().get_ref(), b"x");
}

#[test]
fn after_the_abort_every_call_fails_and_the_inner_value_is_untouched() {
    let signal = AbortSignal::aborted_with("stop");
    let original = Cursor::new(b"text".to_vec());
    let mut file = AbortableIo::new(original.clone(), &signal);
    for error in [
        file.read(&mut [0]).unwrap_err(),
        file.read_vectored(&mut [IoSliceMut::new(&mut [0])]).unwrap_err(),
        file.fill_buf().unwrap_err(),
        file.write(b"x").unwrap_err(),
        file.write_vectored(&[IoSlice::new(b"x")]).unwrap_err(),
        file.flush().unwrap_err(),
    ] {
        assert_eq!((error.kind(), AbortError::find(&error)), (ErrorKind::Other, signal.error()));
    }
    assert_eq!(file.into_inner(), original);
}

/// Moves one byte a call, and aborts during the third.
struct Trickle(AbortController, usize);

impl Read for Trickle {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.write(&[])
    }
}

impl Write for Trickle {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        self.1 += 1;
        if self.1 == 3 {
            self.0.abort();
        }
        Ok(1)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn read_exact_and_write_all_stop_between_calls() {
    for reading in [true, false] {
        let (controller, mut bytes) = (AbortController::new(), [0; 10]);
        let signal = controller.signal();
        let mut pipe = AbortableIo::new(Trickle(controller, 0), &signal);
        let result = if reading { pipe.read_exact(&mut bytes) } else { pipe.write_all(&bytes) };
        assert_eq!(AbortError::find(&result.unwrap_err()), signal.error());
        assert_eq!(pipe.get_ref().1, 3);
    }
}
