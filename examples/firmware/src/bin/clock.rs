//! Checks the default clock on Embassy's time, with Embassy's default timer queue.

#![no_std]
#![no_main]

#[path = "../../../../tests/portable/uploader.rs"]
mod uploader;

use core::future::{pending, poll_fn};
use core::pin::Pin;
use core::time::Duration;

use aborter::types::EmbassyTime;
use aborter::{AbortController, AbortSignal};
use cortex_m_rt::exception;
use embassy_executor::Spawner;
use embassy_time::{TICK_HZ, Timer};
use fastrand::Rng;
use firmware::{heap, systick};
use portable_atomic::{AtomicU32, Ordering::Relaxed};
use semihosting::{println, process};

static CLOCK_POLLS: AtomicU32 = AtomicU32::new(0);

#[exception]
fn SysTick() {
    systick::tick();
}

#[embassy_executor::task]
async fn keep_time(mut clock: EmbassyTime) {
    poll_fn(|cx| (CLOCK_POLLS.add(1, Relaxed), Pin::new(&mut clock).poll(cx)).1).await
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    heap::init();
    systick::start(&mut cortex_m::Peripherals::take().unwrap().SYST, systick::TICK_CYCLES);
    spawner.spawn(keep_time(aborter::follow_embassy_time()).unwrap());

    uploader::check().await;
    nothing_fires_early().await;
    branches_sleep_with_wakers_of_their_own().await;
    huge_durations_neither_panic_nor_wrap().await;
    an_idle_clock_wakes_its_task_at_most_once().await;
    println!("The clock keeps its promises at {TICK_HZ} Hz.");
    process::exit(0)
}

/// Starts each kind of wait at any point within a tick, and times it in the core's cycles.
async fn nothing_fires_early() {
    let mut random = Rng::with_seed(1);
    for round in 0..400 {
        cortex_m::asm::delay(random.u32(..systick::TICK_CYCLES));
        // Whole ticks are the closest calls, and a neighbour that fires first must wake nobody
        // early.
        let ticks = Duration::from_nanos(random.u64(1..80) * 1_000_000_000 / TICK_HZ);
        let duration =
            if random.bool() { ticks } else { Duration::from_micros(random.u64(1..3000)) };
        let (_neighbour, controller) = (AbortSignal::timeout(duration), AbortController::new());
        let start = systick::cycles();
        match round % 4 {
            0 => drop(AbortSignal::timeout(duration).aborted().await),
            1 => drop(AbortSignal::never().sleep(duration).await),
            2 => drop(aborter::run(|_| pending::<()>()).timeout(duration).await),
            _ => drop((controller.abort_after(duration), controller.aborted().await)),
        }
        let per_second = u128::from(systick::TICK_CYCLES) * u128::from(TICK_HZ);
        let nanos = u128::from(systick::cycles() - start) * 1_000_000_000 / per_second;
        assert!(nanos >= duration.as_nanos(), "{duration:?} was over after {nanos} ns");
        assert!(nanos < duration.as_nanos() + 5_000_000, "{duration:?} took {nanos} ns");
    }
}

async fn branches_sleep_with_wakers_of_their_own() {
    let sleep = |millis, signal: AbortSignal| async move {
        signal.sleep(Duration::from_millis(millis)).await.map(|()| millis)
    };
    let limit = Duration::from_millis(100);
    let race = AbortSignal::never().race([30, 5, 20], sleep).drain(limit).timeout(limit);
    assert_eq!(race.await, Ok(Ok(5)));
}

async fn huge_durations_neither_panic_nor_wrap() {
    for seconds in [1 << 32, u64::MAX / TICK_HZ, u64::MAX / TICK_HZ + 1, 1 << 63, u64::MAX] {
        let huge = Duration::from_secs(seconds);
        let signal = AbortSignal::timeout(huge).with_grace(huge);
        let sleep = signal.sleep(huge);
        let short = aborter::run(|_| sleep).timeout(Duration::from_millis(5));
        assert!(short.await.is_err() && !signal.is_aborted());
        assert!(signal.remaining().is_none_or(|left| left >= huge));
    }
}

async fn an_idle_clock_wakes_its_task_at_most_once() {
    let mut timeouts = [const { AbortSignal::never() }; 3];
    for (timeout, millis) in timeouts.iter_mut().zip([40, 30, 20]) {
        *timeout = AbortSignal::timeout(Duration::from_millis(millis));
        Timer::after_millis(2).await;
    }
    drop(timeouts);
    let before = CLOCK_POLLS.load(Relaxed);
    Timer::after_millis(500).await;
    assert!(before > 0 && CLOCK_POLLS.load(Relaxed) <= before + 1);
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo) -> ! {
    firmware::fail(panic)
}
