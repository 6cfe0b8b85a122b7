//! SysTick, and an embassy-time driver that counts its interrupts.

use core::cell::RefCell;
use core::task::Waker;

use cortex_m::peripheral::{SYST, syst::SystClkSource};
use critical_section::Mutex;
use embassy_time_driver::{Driver, TICK_HZ, time_driver_impl};
use embassy_time_queue_utils::Queue;
use portable_atomic::{AtomicU64, Ordering::Relaxed};

/// The core clock of the LM3S6965 or, without compare-and-swap, of the micro:bit.
const CORE_HZ: u32 = if cfg!(target_has_atomic = "ptr") { 12_500_000 } else { 16_000_000 };

/// The core's cycles in one tick of embassy-time.
pub const TICK_CYCLES: u32 = CORE_HZ / TICK_HZ as u32;

/// Interrupts every `cycles`, counting from now.
pub fn start(systick: &mut SYST, cycles: u32) {
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(cycles - 1);
    systick.clear_current();
    systick.enable_interrupt();
    systick.enable_counter();
}

/// The cycles since the first tick began, if SysTick was started with [`TICK_CYCLES`].
pub fn cycles() -> u64 {
    loop {
        let (ticks, left) = (DRIVER.now(), SYST::get_current());
        // At zero the counter has interrupted already, and reloads with its next cycle.
        if left > 0 && ticks == DRIVER.now() {
            return ticks * u64::from(TICK_CYCLES) + u64::from(TICK_CYCLES - left);
        }
    }
}

/// Moves embassy-time on by a tick.
pub fn tick() {
    let now = DRIVER.now.fetch_add(1, Relaxed) + 1;
    critical_section::with(|cs| DRIVER.sleepers.borrow_ref_mut(cs).next_expiration(now));
}

struct Ticks {
    now: AtomicU64,
    sleepers: Mutex<RefCell<Queue>>,
}

time_driver_impl!(static DRIVER: Ticks = Ticks {
    now: AtomicU64::new(0),
    sleepers: Mutex::new(RefCell::new(Queue::new())),
});

impl Driver for Ticks {
    fn now(&self) -> u64 {
        self.now.load(Relaxed)
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        critical_section::with(|cs| self.sleepers.borrow_ref_mut(cs).schedule_wake(at, waker));
    }
}
