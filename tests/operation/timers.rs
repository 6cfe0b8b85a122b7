use std::future::{pending, ready};
use std::pin::pin;

use aborter::{AbortError, ManualClock};

use crate::aborted;
use crate::support::{Log, ms, poll};

#[test]
fn a_timer_is_called_only_while_polling_and_once_for_each_stage() {
    let log = Log::new();
    let timer = |duration| {
        log.push(duration);
        ready("its output is ignored")
    };
    let operation = aborter::run(|_| pending::<()>()).timer(timer);
    let operation = operation.delay(ms(1)).timeout(ms(2)).grace(ms(3));
    assert_eq!(log.take(), []);
    assert!(futures_lite::future::block_on(operation).unwrap_err().is_timeout());
    assert_eq!(log.take(), [ms(1), ms(2), ms(3)]);
}

#[test]
fn an_untimed_operation_never_calls_its_timer() {
    let timer = |_| -> std::future::Pending<()> { unreachable!() };
    assert!(
        poll(&mut pin!(aborter::run(|_| pending::<()>()).timeout(None).timer(timer))).is_pending()
    );
}

#[test]
fn settings_can_come_in_any_order() {
    fn ends_at_111(clock: &ManualClock, operation: impl Future<Output = Result<(), AbortError>>) {
        let mut operation = pin!(operation);
        for _ in 0..111 {
            assert!(poll(&mut operation).is_pending());
            clock.advance(ms(1));
        }
        assert!(aborted(poll(&mut operation)).is_timeout());
    }

    let (clock, never) = (ManualClock::new(), || aborter::run(|_| pending()));
    ends_at_111(&clock, never().delay(ms(1)).timeout(ms(10)).grace(ms(100)).timer(&clock));
    ends_at_111(&clock, never().timer(clock.clone()).grace(ms(100)).timeout(ms(10)).delay(ms(1)));
    ends_at_111(&clock, never().timeout(ms(10)).timer(&clock).delay(ms(1)).grace(ms(100)));
}
