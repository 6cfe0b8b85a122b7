//! Support for QEMU's two boards. On real hardware, your chip's HAL replaces most of it.

#![no_std]

pub mod button;
pub mod heap;
pub mod motor;
pub mod systick;

use core::panic::PanicInfo;

use semihosting::{eprintln, process};

/// Prints a panic on the host, and ends the run with a failure.
pub fn fail(panic: &PanicInfo) -> ! {
    cortex_m::interrupt::disable();
    eprintln!("{panic}");
    process::exit(1)
}
