//! The program that `footprint` weighs. `LAYERS`, read when it is compiled, says how much of the
//! library it uses; with 0 it has only an allocator and a poll. The feature `default-clock` puts
//! the `Aborter` on Embassy's time.

#![no_std]
#![no_main]

extern crate alloc;

use alloc::boxed::Box;
use core::future::pending;
use core::hint::black_box;
use core::pin::pin;
use core::task::{Context, Waker};
use core::time::Duration;

use aborter::{AbortController, Aborter, ManualClock, ReusableAborter};
use cortex_m_rt::entry;
// Embassy's timer queue calls into its executor.
#[cfg(feature = "default-clock")]
use embassy_executor as _;
use semihosting::process;

const LAYERS: u8 = match option_env!("LAYERS") {
    Some(digit) => digit.as_bytes()[0] - b'0',
    None => 4,
};

static STOP: ReusableAborter = ReusableAborter::new();
static COMMANDS: Aborter = Aborter::new();
static CLOCK: ManualClock = ManualClock::new();

#[entry]
fn main() -> ! {
    firmware::heap::init();
    drop(black_box(Box::new(0)));
    poll(pending::<()>());
    let duration = black_box(Duration::from_millis(1));

    if LAYERS >= 1 {
        let controller = black_box(AbortController::new());
        poll(black_box(controller.signal()).aborted());
        controller.abort();
    }
    if LAYERS >= 2 {
        black_box(black_box(&STOP).signal());
        STOP.abort();
    }
    if LAYERS >= 3 {
        let attempt = black_box(&COMMANDS).run(|_| pending::<()>());
        let attempt = attempt.debounce(duration).timeout(duration);
        #[cfg(feature = "default-clock")]
        poll(aborter::follow_embassy_time());
        #[cfg(not(feature = "default-clock"))]
        let attempt = attempt.timer(|_| pending::<()>());
        poll(attempt);
    }
    if LAYERS >= 4 {
        black_box(&CLOCK).abort_after(&AbortController::new(), duration).reset(duration);
        CLOCK.advance(duration);
    }
    process::exit(0)
}

fn poll(future: impl Future) {
    let mut context = Context::from_waker(black_box(Waker::noop()));
    drop(black_box(black_box(pin!(future)).poll(&mut context)));
}

/// It prints nothing, so any formatting code in the program is counted as the library's.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    process::exit(1)
}
