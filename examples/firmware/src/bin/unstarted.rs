//! Checks what timed work does before `follow_embassy_time` has been called. It passes by
//! panicking.

#![no_std]
#![no_main]

use core::future::{pending, ready};
use core::time::Duration;

use embassy_executor::Spawner;
use portable_atomic::{AtomicBool, Ordering::Relaxed};
use semihosting::process;

static HAS_USED_A_TIMER: AtomicBool = AtomicBool::new(false);

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    firmware::heap::init();
    let endless = || aborter::run(|_| pending::<()>()).timeout(Duration::from_secs(1));
    assert!(endless().timer(|_| ready(())).await.is_err_and(|error| error.is_timeout()));
    HAS_USED_A_TIMER.store(true, Relaxed);
    _ = endless().await;
    process::exit(1)
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo) -> ! {
    let names_the_call =
        panic.message().as_str().is_some_and(|it| it.contains("follow_embassy_time"));
    if names_the_call && HAS_USED_A_TIMER.load(Relaxed) {
        process::exit(0)
    } else {
        firmware::fail(panic)
    }
}
