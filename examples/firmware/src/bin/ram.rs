//! Prints the heap that each piece of the library holds, and checks an idle signal's budget.

#![no_std]
#![no_main]

use core::future::pending;
use core::hint::black_box;
use core::pin::{Pin, pin};
use core::task::{Context, Waker};
use core::time::Duration;

use aborter::{AbortController, AbortError, Aborter, ManualClock, ReusableAborter};
use cortex_m_rt::entry;
use firmware::heap;
use semihosting::{println, process};

const IDLE_SIGNAL_BUDGET: usize = 64;

#[entry]
fn main() -> ! {
    heap::init();
    let mut meter = Meter::start();
    let controller = black_box(AbortController::new());
    let signal = controller.signal();
    let bytes = meter.report("An idle signal");
    assert!(bytes <= IDLE_SIGNAL_BUDGET, "an idle signal is over its budget");

    let (first, second) = (pin!(signal.aborted()), pin!(signal.aborted()));
    park(first);
    meter.report("Its first wait");
    park(second);
    meter.report("Its second wait");
    let _registration = signal.on_abort(|_| {});
    meter.report("Then a callback that captures nothing");
    let _child = black_box(signal.child());
    meter.report("Then a child");
    controller.abort();

    let mut meter = Meter::start();
    let _error = black_box(AbortError::from("stop"));
    meter.report("An error with a message");
    let stop = ReusableAborter::new();
    let _round = black_box(stop.signal());
    meter.report("A `ReusableAborter` and its signal");
    let commands = Aborter::new();
    let attempt = pin!(commands.run(|_| pending::<()>()));
    park(attempt);
    meter.report("An `Aborter` and a parked attempt");
    let clock = ManualClock::new();
    let _timeout = black_box(clock.timeout(Duration::from_secs(1)));
    meter.report("A `ManualClock` and a signal with a deadline");
    process::exit(0)
}

fn park(future: Pin<&mut impl Future>) {
    assert!(future.poll(&mut Context::from_waker(Waker::noop())).is_pending());
}

struct Meter {
    bytes: usize,
    allocations: usize,
}

impl Meter {
    fn start() -> Self {
        Self { bytes: heap::used(), allocations: heap::allocations() }
    }

    /// Prints a table row of the growth since the last one, and returns its bytes.
    fn report(&mut self, what: &str) -> usize {
        let before = core::mem::replace(self, Self::start());
        let bytes = self.bytes - before.bytes;
        println!("| {what} | {bytes} | {} |", self.allocations - before.allocations);
        bytes
    }
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo) -> ! {
    firmware::fail(panic)
}
