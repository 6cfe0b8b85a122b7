//! Deadlines that the interrupt handler resets, aborts or drops, while the clock's task fires
//! others.

use core::future::poll_fn;
use core::pin::Pin;
use core::time::Duration;

use aborter::types::EmbassyTime;
use aborter::{AbortController, AbortSignal, Deadline};
use fastrand::Rng;
use portable_atomic::{AtomicU32, Ordering::SeqCst};

use crate::interrupt::{self, Activity, during};

/// How many deadlines the handler has reset, aborted and dropped, and how many the clock has fired.
pub static ENDINGS: [AtomicU32; 4] = [const { AtomicU32::new(0) }; 4];

#[embassy_executor::task]
pub async fn keep_time(mut clock: EmbassyTime) {
    poll_fn(|cx| during(Activity::FiringDeadlines, || Pin::new(&mut clock).poll(cx))).await
}

/// Each interrupt is a tick, so this is a few interrupts.
fn soon(rng: &mut Rng) -> Duration {
    Duration::from_millis(rng.u64(1..40))
}

/// What the handler is given to act on.
pub struct Timed {
    controller: AbortController,
    deadline: Deadline,
    /// A signal that nobody else has, with a timeout.
    lone: Option<AbortSignal>,
    resets_left: u8,
}

impl Timed {
    /// Runs in the handler.
    pub fn disturb(&mut self, rng: &mut Rng) {
        let ending = rng.usize(..48);
        let has_acted = match ending {
            0 if self.resets_left > 0 => {
                self.resets_left -= 1;
                self.deadline.reset(soon(rng));
                true
            }
            1 => self.controller.abort(),
            2 => self.lone.take().is_some_and(|signal| !signal.is_aborted()),
            _ => false,
        };
        if has_acted {
            ENDINGS[ending].add(1, SeqCst);
        }
    }
}

/// Hands the handler a new deadline once `last` has ended. One that is lost therefore ends no more,
/// and the run hangs.
pub fn renew(last: &mut AbortSignal, rng: &mut Rng) {
    let Some(error) = last.error() else { return };
    ENDINGS[3].add(error.is_timeout().into(), SeqCst);
    let (controller, lengths) = (AbortController::new(), [soon(rng), soon(rng)]);
    *last = controller.signal();
    let (deadline, lone) = during(Activity::ArmingDeadlines, || {
        (controller.abort_after(lengths[0]), AbortSignal::timeout(lengths[1]))
    });
    interrupt::hand_over(Timed { controller, deadline, lone: Some(lone), resets_left: 3 });
}
