//! The timer interrupt, and a tally of what it interrupted.

use core::cell::RefCell;

use aborter::{AbortController, AbortSignal, Aborter, ReusableAborter};
use cortex_m::peripheral::SYST;
use cortex_m_rt::exception;
use critical_section::Mutex;
use fastrand::Rng;
use firmware::{heap, systick};
use portable_atomic::{AtomicU32, AtomicUsize, Ordering::SeqCst};

use crate::deadlines::Timed;

/// What the main thread is asking of the library.
#[derive(Clone, Copy, Debug)]
pub enum Activity {
    TakingSignal,
    Registering,
    Leaving,
    MakingChildren,
    StartingAttempts,
    ArmingDeadlines,
    FiringDeadlines,
}

const ACTIVITIES: usize = Activity::ALL.len();

/// The current activity's index, or one past the last.
static CURRENT: AtomicUsize = AtomicUsize::new(ACTIVITIES);
static ABORTS: [AtomicU32; ACTIVITIES + 1] = [const { AtomicU32::new(0) }; ACTIVITIES + 1];
static ATTEMPTS_ABORTED: AtomicUsize = AtomicUsize::new(0);
static HANDLER: Mutex<RefCell<Option<Handler>>> = Mutex::new(RefCell::new(None));

impl Activity {
    pub const ALL: [Self; 7] = [
        Self::TakingSignal,
        Self::Registering,
        Self::Leaving,
        Self::MakingChildren,
        Self::StartingAttempts,
        Self::ArmingDeadlines,
        Self::FiringDeadlines,
    ];

    /// How many times the handler has interrupted it.
    pub fn aborts(self) -> u32 {
        ABORTS[self as usize].load(SeqCst)
    }
}

/// Runs `work`, counting the interrupts that land in it towards `activity`.
pub fn during<T>(activity: Activity, work: impl FnOnce() -> T) -> T {
    CURRENT.store(activity as usize, SeqCst);
    let output = work();
    CURRENT.store(ACTIVITIES, SeqCst);
    output
}

/// How many of the handler's calls to `Aborter::abort` found an attempt in flight.
pub fn attempts_aborted() -> usize {
    ATTEMPTS_ABORTED.load(SeqCst)
}

/// What every interrupt aborts. They are not statics, so that the heap can be empty at the end.
#[derive(Clone, Default)]
pub struct Targets {
    pub rounds: ReusableAborter,
    pub attempts: Aborter,
}

struct Handler {
    targets: Targets,
    controller: AbortController,
    timed: Option<Timed>,
    timer: SYST,
    rng: Rng,
}

impl Handler {
    /// Mostly short periods, to land often; some long, to let registrations pile up.
    fn rearm(&mut self) {
        let longest = if self.rng.u8(..16) == 0 { 40_000 } else { 2_000 };
        systick::start(&mut self.timer, self.rng.u32(50..longest));
    }
}

fn with_handler<T>(work: impl FnOnce(&mut Handler) -> T) -> T {
    critical_section::with(|cs| work(HANDLER.borrow_ref_mut(cs).as_mut().unwrap()))
}

pub fn start(targets: Targets) {
    let timer = cortex_m::Peripherals::take().unwrap().SYST;
    let controller = AbortController::new();
    let handler = Handler { targets, controller, timed: None, timer, rng: Rng::with_seed(2) };
    critical_section::with(|cs| HANDLER.replace(cs, Some(handler)));
    with_handler(Handler::rearm);
}

/// Has the next interrupt abort `controller` too. The one that it replaces is dropped.
pub fn aim_at(controller: AbortController) -> AbortSignal {
    let signal = controller.signal();
    let replaced = with_handler(|handler| core::mem::replace(&mut handler.controller, controller));
    during(Activity::Leaving, || drop(replaced));
    signal
}

/// Gives the handler a deadline to disturb. The one that it replaces is dropped.
pub fn hand_over(timed: Timed) {
    let replaced = with_handler(|handler| handler.timed.replace(timed));
    during(Activity::ArmingDeadlines, || drop(replaced));
}

pub fn stop() {
    cortex_m::interrupt::disable();
    critical_section::with(|cs| HANDLER.take(cs));
}

#[exception]
fn SysTick() {
    with_handler(|handler| {
        handler.timer.disable_counter();
        cortex_m::peripheral::SCB::clear_pendst();

        let allocations = heap::allocations();
        handler.controller.abort();
        handler.targets.rounds.abort();
        ATTEMPTS_ABORTED.add(handler.targets.attempts.abort().into(), SeqCst);
        handler.timed.iter_mut().for_each(|timed| timed.disturb(&mut handler.rng));
        assert_eq!(heap::allocations(), allocations, "a bare abort or a reset has allocated");
        systick::tick();

        ABORTS[CURRENT.load(SeqCst)].add(1, SeqCst);
        handler.rearm();
    });
}
