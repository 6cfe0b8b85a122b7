//! The call that starts the system clock on Embassy, and the future that drives it.

use core::pin::Pin;
use core::task::{Context, Poll};

/// Gives a build without std a [default clock](crate::DefaultTimer), on embassy-time. Call it in
/// `main`, once the heap is ready, and hand the future to a task.
///
/// ```ignore
/// #[embassy_executor::task]
/// async fn keep_time(clock: aborter::types::EmbassyTime) {
///     clock.await
/// }
///
/// #[embassy_executor::main]
/// async fn main(spawner: Spawner) {
///     spawner.spawn(keep_time(aborter::follow_embassy_time()).unwrap());
///     let limit = AbortSignal::timeout(Duration::from_secs(2));
/// }
/// ```
///
/// Before this call, timing something with no timer panics. Deadlines fire in the future's task, so
/// they wait while its executor is stuck, and their callbacks run there. None fires early, and one
/// may be up to two ticks late. Only that task uses Embassy's timer queue, so the default queue
/// will do, with the combinators too.
///
/// Where `std` or `web` gives a clock, that one is used, and the future does nothing. It also does
/// nothing if it comes from a second call.
pub fn follow_embassy_time() -> EmbassyTime {
    EmbassyTime(Task::start())
}

/// The future of [`follow_embassy_time`], which fires the deadlines. It never ends.
#[must_use = "no deadline fires unless a task awaits this future"]
pub struct EmbassyTime(Option<Task>);

opaque_debug!(EmbassyTime);
unwind_safe!(EmbassyTime);

impl Future for EmbassyTime {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0.iter_mut().for_each(|task| task.poll(cx));
        Poll::Pending
    }
}

with_embassy_clock! {
    use super::driver::Task;
}

with_system_clock! {
    /// There is a clock already, so there is never a task.
    enum Task {}

    impl Task {
        fn start() -> Option<Self> {
            None
        }

        fn poll(&mut self, _: &mut Context<'_>) {
            match *self {}
        }
    }
}
