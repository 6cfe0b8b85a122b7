//! Stopwatches. Each gives nanoseconds per operation.

use std::{
    hint::spin_loop,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

/// How long one sample lasts: short enough that most fall between two preemptions.
const SLICE: Duration = Duration::from_millis(2);
/// A slice that lasts this long lost its core on the way.
const OVERRUN: Duration = Duration::from_micros(2250);

/// Times one call that handles `items` things.
pub fn once(items: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_nanos() as f64 / items as f64
}

/// Repeats `operation` for one slice, with a few more tries if that is preempted.
pub fn repeat(mut operation: impl FnMut()) -> f64 {
    let mut tries = 0;
    loop {
        let (elapsed, done) = slice(&mut operation);
        tries += 1;
        if elapsed < OVERRUN || tries == 8 {
            return elapsed.as_nanos() as f64 / done as f64;
        }
    }
}

/// Works in batches, which grow until reading the clock is negligible.
#[inline(never)]
fn slice(operation: &mut impl FnMut()) -> (Duration, u64) {
    let (mut done, mut batch) = (0_u64, 1);
    let start = Instant::now();
    loop {
        for _ in 0..batch {
            operation();
        }
        done += batch;
        let elapsed = start.elapsed();
        if elapsed >= SLICE {
            return (elapsed, done);
        }
        if elapsed < SLICE / 64 {
            batch *= 2;
        }
    }
}

/// Runs two samplers, each one call of [`repeat`], at the same time. `None` unless they overlapped.
///
/// The threads spin in lockstep before and after their slices. With a core each, that takes
/// microseconds; taking turns on one core, or starting or ending apart, it overruns the allowance.
pub fn abreast(
    left: impl FnOnce() -> f64 + Send,
    right: impl FnOnce() -> f64 + Send,
) -> Option<(f64, f64)> {
    let arrivals = AtomicUsize::new(0);
    // Both threads are new, so crates that deal shards to threads in turn give them one each.
    thread::scope(|scope| {
        let left = scope.spawn(|| in_lockstep(&arrivals, left));
        let right = scope.spawn(|| in_lockstep(&arrivals, right));
        let [left, right] = [left, right].map(|side| side.join().expect("a sampler panicked"));
        left.zip(right)
    })
}

/// Runs one sampler on two threads at once, and gives a thread's cost at their mean rate.
pub fn on_two_threads(sample: impl Fn() -> f64 + Sync) -> Option<f64> {
    abreast(&sample, &sample).map(|(left, right)| 2.0 / (left.recip() + right.recip()))
}

fn in_lockstep(arrivals: &AtomicUsize, sample: impl FnOnce() -> f64) -> Option<f64> {
    // Gives up, rather than hangs, if the other thread has panicked or has given up.
    let meet = |times| {
        let start = Instant::now();
        for _ in 0..times {
            let both = (arrivals.fetch_add(1, Relaxed) | 1) + 1;
            while arrivals.load(Relaxed) < both {
                if start.elapsed() > SLICE * 5 {
                    return None;
                }
                spin_loop();
            }
        }
        Some(())
    };
    meet(4)?;
    let start = Instant::now();
    meet(4)?;
    let cost = sample();
    meet(4)?;
    (start.elapsed() < OVERRUN).then_some(cost)
}
