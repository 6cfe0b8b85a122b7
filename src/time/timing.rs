//! How timed work gets its sleeps and its timeout from a [`Timer`] of any kind.

use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;

use super::Timer;
use crate::raw::Hold;

with_threads! {
    /// What one piece of timed work keeps besides its timer: the clock that was the default at its
    /// first use. So the work stays on that clock, whichever thread polls it later.
    #[derive(Default)]
    pub(crate) struct Timing(Option<ClockChoice>);

    impl Timing {
        /// Takes this thread's default clock, unless an earlier call has.
        #[inline]
        pub(crate) fn begin(&mut self) -> &ClockChoice {
            self.0.get_or_insert_with(ClockChoice::current)
        }
    }
}

without_threads! {
    /// Where no thread can choose a clock, timed work has none to keep.
    #[derive(Default)]
    pub(crate) struct Timing(());

    with_any_clock! {
        impl Timing {
            pub(crate) fn begin(&mut self) -> &ClockChoice {
                &ClockChoice::SYSTEM
            }
        }
    }
}

impl Timing {
    /// Polls `sleep`, and first starts it if there is none. A sleep of `Duration::MAX` is never
    /// started and stays pending, because some timers would overflow on that duration.
    pub(crate) fn poll_sleep<T: Timer>(
        &mut self,
        timer: &T,
        mut sleep: Pin<&mut Option<T::Sleep>>,
        duration: Duration,
        cx: &mut Context<'_>,
    ) -> Poll<()> {
        if sleep.is_none() && duration != Duration::MAX {
            sleep.set(Some(self.sleep(timer, duration, None)));
        }
        sleep.as_pin_mut().map_or(Poll::Pending, |sleep| sleep.poll(cx).map(drop))
    }
}

with_any_clock! {
    use super::{ClockChoice, OwnClock, Timeout};
    use crate::sealed::Private;

    impl Timing {
        /// Starts the timeout of `signal`, for the caller to fire. On one of this crate's clocks,
        /// returns when it started. Its [sleep](Self::sleep) can then be made later, if at all.
        #[inline(always)]
        pub(crate) fn start_timeout(
            &mut self,
            timer: &impl Timer,
            signal: &Hold,
            duration: Duration,
        ) -> Option<Duration> {
            let own = timer.as_own_clock(Private);
            let clock = own.as_ref().and_then(|own| own.clock.as_ref()).unwrap_or(self.begin());
            let timeout = Timeout::start(clock, duration);
            timeout.show(signal);
            timeout.start.filter(|_| own.is_some())
        }

        /// A sleep of `duration`, which counts from `start` if a timeout has given that.
        #[inline(always)]
        pub(crate) fn sleep<T: Timer>(
            &mut self,
            timer: &T,
            duration: Duration,
            start: Option<Duration>,
        ) -> T::Sleep {
            let default = self.begin();
            let Some(OwnClock { clock, as_sleep }) = timer.as_own_clock(Private) else {
                return timer.sleep(duration);
            };
            let clock = clock.as_ref().unwrap_or(default);
            as_sleep(match start {
                Some(start) => clock.sleep_until(start.saturating_add(duration)),
                None => clock.sleep(duration),
            })
        }
    }
}

without_any_clock! {
    /// With no clock there is no time to read, so a timeout is only a sleep.
    impl Timing {
        pub(crate) fn begin(&mut self) {}

        pub(crate) fn start_timeout(&mut self, _: &impl Timer, _: &Hold, _: Duration) -> Option<Duration> {
            None
        }

        pub(crate) fn sleep<T: Timer>(&mut self, timer: &T, duration: Duration, _: Option<Duration>) -> T::Sleep {
            timer.sleep(duration)
        }
    }
}
