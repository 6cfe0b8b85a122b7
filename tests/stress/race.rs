//! Lines threads up so that they reach the same subject at the same moment.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

/// How many times each race is run. `RACES=1000000 cargo test --test stress` runs more.
pub fn races() -> usize {
    let default = if cfg!(miri) { 8 } else { 10_000 };
    std::env::var("RACES").map_or(default, |count| count.parse().unwrap())
}

/// How many races the threads run between two barriers.
const BATCH: usize = 64;

/// A subject for each race, with the number of racers that have reached it.
pub struct Subjects<S>(Vec<(S, AtomicUsize)>);

pub fn subjects<S>(make: impl Fn() -> S) -> Subjects<S> {
    Subjects((0..races()).map(|_| (make(), AtomicUsize::new(0))).collect())
}

impl<S: Sync> Subjects<S> {
    /// Lets each of `racers` act on each subject from a thread of its own, and then shows each
    /// subject to `judge`.
    pub fn race(self, racers: &[&(dyn Fn(&S) + Sync)], judge: impl Fn(S)) {
        let Self(subjects) = self;
        let barrier = Barrier::new(racers.len());
        thread::scope(|scope| {
            for (racer, seed) in racers.iter().zip(0..) {
                let (subjects, barrier) = (&subjects, &barrier);
                scope.spawn(move || {
                    let mut random = fastrand::Rng::with_seed(seed);
                    // A racer that fails must still come to the barrier.
                    let mut outcome = Ok(());
                    for batch in subjects.chunks(BATCH) {
                        barrier.wait();
                        outcome = outcome.and(catch_unwind(AssertUnwindSafe(|| {
                            for (subject, arrived) in batch {
                                meet(arrived, &mut random);
                                racer(subject);
                            }
                        })));
                    }
                    outcome.unwrap_or_else(|panic| resume_unwind(panic));
                });
            }
        });
        subjects.into_iter().for_each(|(subject, _)| judge(subject));
    }
}

/// Waits a little for a second racer, then a random moment more. It is `Relaxed`, so that it
/// hides no race from ThreadSanitizer, and bounded, because there may be no core for the other.
fn meet(arrived: &AtomicUsize, random: &mut fastrand::Rng) {
    arrived.fetch_add(1, Relaxed);
    let patience = if cfg!(miri) { 4 } else { 1000 };
    let _ = (0..patience).find(|_| arrived.load(Relaxed) > 1);
    (0..random.u8(..32)).for_each(|_| std::hint::spin_loop());
}

/// A counter that callbacks share, and that orders nothing.
#[derive(Clone, Default)]
pub struct Count(Arc<AtomicUsize>);

impl Count {
    pub fn add(&self, amount: usize) {
        self.0.fetch_add(amount, Relaxed);
    }

    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// A callback that counts its calls.
    pub fn callback(&self) -> impl Fn(&aborter::AbortError) + Send + Sync + use<> {
        let count = self.clone();
        move |_| count.add(1)
    }

    /// Whether every callback has been dropped.
    pub fn is_alone(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }
}

/// Carries a value to or from one racer.
pub struct Baton<T>(Mutex<Option<T>>);

impl<T> Baton<T> {
    pub fn empty() -> Self {
        Self(Mutex::new(None))
    }

    pub fn new(value: T) -> Self {
        Self(Mutex::new(Some(value)))
    }

    pub fn put(&self, value: T) {
        *self.0.lock().unwrap() = Some(value);
    }

    pub fn take(&self) -> T {
        self.0.lock().unwrap().take().expect("the baton was put there")
    }
}
