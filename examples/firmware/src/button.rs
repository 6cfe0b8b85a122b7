//! The stop button's interrupt line. Nobody can press a button in QEMU, so software raises it.

use cortex_m::interrupt::InterruptNumber;
use cortex_m::peripheral::NVIC;

/// The line's number: GPIO port A on the LM3S6965.
pub const IRQ: i16 = 0;

#[derive(Clone, Copy)]
struct Line;

// SAFETY: the number is constant, and both boards have that line.
unsafe impl InterruptNumber for Line {
    fn number(self) -> u16 {
        IRQ as u16
    }
}

/// Lets the button interrupt.
pub fn enable() {
    // SAFETY: no critical section relies on this line being masked.
    unsafe { NVIC::unmask(Line) }
}

/// Raises the interrupt, as an edge on the pin would.
pub fn press() {
    NVIC::pend(Line);
}
