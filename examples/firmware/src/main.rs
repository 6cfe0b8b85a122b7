//! A motor controller. A move ends when it is done, or for one of four reasons: a newer command,
//! its time limit, the stop button, or a watchdog that finds the motor stalled.
//!
//! `main` plays the operator, and checks each ending.

#![no_std]
#![no_main]

use core::time::Duration;

use aborter::prelude::*;
use aborter::types::EmbassyTime;
use aborter::{
    AbortController, AbortError, AbortSignal, Aborter, Initiator, ReusableAborter, TimeoutError,
};
use cortex_m_rt::exception;
use embassy_executor::Spawner;
use embassy_sync::{blocking_mutex::raw::CriticalSectionRawMutex, channel::Channel};
use embassy_time::Timer;
use firmware::{button, heap, motor, systick};
use semihosting::{println, process};

const DEBOUNCE: Duration = Duration::from_millis(20);
const MOVE_LIMIT: Duration = Duration::from_millis(200);
const STALL_LIMIT: Duration = Duration::from_millis(15);

/// Stops whatever has been commanded so far. Later commands run as usual.
static STOP: ReusableAborter = ReusableAborter::new();
/// Lets only the newest command run.
static COMMANDS: Aborter = Aborter::new();
static OUTCOMES: Channel<CriticalSectionRawMutex, Result<(), AbortError>, 4> = Channel::new();

/// With a HAL, this is the `#[interrupt]` handler of the button's pin.
#[exception]
unsafe fn DefaultHandler(irq: i16) {
    assert_eq!(irq, button::IRQ, "unexpected interrupt");
    STOP.abort();
}

#[exception]
fn SysTick() {
    systick::tick();
}

/// Fires every timeout and deadline of the program.
#[embassy_executor::task]
async fn keep_time(clock: EmbassyTime) {
    clock.await
}

#[embassy_executor::task(pool_size = 4)]
async fn command(steps: u32) {
    // Taken now, so that the button also stops a command that is still being debounced.
    let stop = STOP.signal();
    let attempt = COMMANDS.try_run(|signal| travel(steps, [signal, stop]));
    let outcome = attempt.debounce(DEBOUNCE).timeout(MOVE_LIMIT).await;
    match &outcome {
        Ok(()) => println!("  {steps} steps: done"),
        Err(error) => println!("  {steps} steps: {error} (from {})", error.location()),
    }
    OUTCOMES.send(outcome).await;
}

async fn travel(steps: u32, signals: [AbortSignal; 2]) -> Result<(), AbortError> {
    let controller = AbortController::linked(signals);
    let signal = controller.signal();
    let watchdog = controller.abort_after(STALL_LIMIT);
    for _ in 0..steps {
        motor::step().abortable(&signal).await?;
        watchdog.reset(STALL_LIMIT);
    }
    Ok(())
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    heap::init();
    button::enable();
    let mut core = cortex_m::Peripherals::take().unwrap();
    systick::start(&mut core.SYST, systick::TICK_CYCLES);
    spawner.spawn(keep_time(aborter::follow_embassy_time()).unwrap());
    let send = |steps| spawner.spawn(command(steps).unwrap());

    println!("Of a burst of commands, only the last runs:");
    for steps in [30, 20, 10] {
        send(steps);
        Timer::after_millis(5).await;
    }
    assert_eq!(next_error().await.initiator(), Initiator::Debounce);
    assert_eq!(next_error().await.initiator(), Initiator::Debounce);
    assert_eq!(OUTCOMES.receive().await, Ok(()));
    assert_eq!(motor::position(), 10);

    println!("A new command replaces a move under way:");
    send(30);
    Timer::after_millis(50).await;
    send(2);
    assert_eq!(next_error().await.initiator(), Initiator::Superseded);
    assert_eq!(OUTCOMES.receive().await, Ok(()));

    println!("The stop button ends a move at once:");
    send(30);
    Timer::after_millis(50).await;
    let stopped_at = motor::position();
    button::press();
    assert_eq!(next_error().await.initiator(), Initiator::User);
    Timer::after_millis(20).await;
    assert_eq!(motor::position(), stopped_at);

    println!("A move that is too long times out:");
    send(1000);
    assert_eq!(limit_of(&next_error().await), Some(MOVE_LIMIT));

    println!("The watchdog finds a jam:");
    send(30);
    Timer::after_millis(50).await;
    motor::set_jammed(true);
    assert_eq!(limit_of(&next_error().await), Some(STALL_LIMIT));
    motor::set_jammed(false);

    println!("After all that, the motor still moves:");
    send(5);
    assert_eq!(OUTCOMES.receive().await, Ok(()));
    process::exit(0);
}

async fn next_error() -> AbortError {
    OUTCOMES.receive().await.expect_err("the move should have been aborted")
}

fn limit_of(error: &AbortError) -> Option<Duration> {
    error.cause::<TimeoutError>().map(TimeoutError::duration)
}

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo) -> ! {
    firmware::fail(panic)
}
