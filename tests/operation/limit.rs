use std::cell::Cell;
use std::future::{pending, ready};
use std::pin::pin;
use std::rc::Rc;
use std::task::Poll;

use aborter::{AbortController, AbortSignal, ManualClock};
use futures_lite::future::{block_on, yield_now};

use crate::probe::{Probe, drive};
use crate::support::{many, ms, poll};
use crate::{aborted, for_each_combinator};

type Branch = Probe<Result<usize, usize>>;

#[test]
fn an_item_is_taken_only_as_a_branch_ends() {
    for_each_combinator!(|combinator, undecisive| {
        let (probes, taken) = (<[Branch; 4]>::default(), Cell::new(0));
        let items = probes.iter().inspect(|_| taken.set(taken.get() + 1));
        let mut operation = combinator(&AbortSignal::never(), items, Probe::start).limit(2);
        assert_eq!(taken.get(), 0);
        for (finisher, expected) in [(1, 2), (2, 3), (0, 4), (3, 4)] {
            assert!(drive(&mut operation).is_pending());
            assert_eq!(taken.get(), expected);
            probes[finisher].finish(undecisive.unwrap_or(Ok(0)));
            if undecisive.is_none() {
                break;
            }
        }
        assert!(matches!(drive(&mut operation), Poll::Ready(Ok(_))));
        assert_eq!(taken.get(), if undecisive.is_some() { 4 } else { 2 });
    });
}

#[test]
fn outputs_keep_the_order_of_the_items_whatever_order_they_come_in() {
    let mut random = fastrand::Rng::with_seed(1);
    for limit in [1, 2, 7, 100, usize::MAX] {
        let (running, peak) = (&Cell::new(0), &Cell::new(0));
        let all = AbortSignal::never().all_settled(0..many(300), |index, _| {
            running.set(running.get() + 1);
            peak.set(peak.get().max(running.get()));
            let yields = random.usize(..6);
            async move {
                for _ in 0..yields {
                    yield_now().await;
                }
                running.set(running.get() - 1);
                index
            }
        });
        assert_eq!(block_on(all.limit(1).limit(limit)), Ok(Vec::from_iter(0..many(300))));
        assert_eq!(peak.get(), limit.min(many(300)));
    }
}

#[test]
fn no_item_is_taken_after_an_abort_even_in_a_grace() {
    for (count, expected) in [(2, Some(vec![1, 1])), (3, None)] {
        let (parent, probes) = (AbortController::new(), <[Probe; 3]>::default());
        let all = parent.signal().all_settled(&probes[..count], Probe::start);
        let mut all = pin!(all.grace(ms(10)).limit(2).timer(ManualClock::new()));
        assert!(drive(&mut all).is_pending());
        parent.abort();
        probes.iter().for_each(|probe| probe.finish(1));
        assert_eq!(drive(&mut all).map(Result::ok), Poll::Ready(expected));
        assert!(!probes[2].has_started());
    }
}

#[test]
fn endless_ready_branches_still_yield_and_time_out() {
    let clock = ManualClock::new();
    let all = AbortSignal::never().all_settled(0.., |_: u64, _| ready(())).limit(3);
    let mut all = pin!(all.timeout(ms(10)).timer(clock.clone()));
    assert!(poll(&mut all).is_pending());
    clock.advance(ms(10));
    assert!(aborted(poll(&mut all)).is_timeout());
}

#[test]
fn endless_ready_branches_do_not_starve_one_that_has_been_woken() {
    let all = AbortSignal::never().all(0.., |index: u64, _| async move {
        if index == 0 {
            yield_now().await;
            return Err("the first one failed");
        }
        Ok(())
    });
    assert_eq!(block_on(all.limit(many(2000))), Ok(Err("the first one failed")));
}

#[test]
#[should_panic = "at least one"]
fn a_limit_of_zero_panics() {
    drop(AbortSignal::never().race(0..1, |_, _| pending::<()>()).limit(0));
}

#[test]
fn without_a_limit_the_iterator_need_not_be_sendable() {
    struct Items;

    impl IntoIterator for Items {
        type Item = Rc<u8>;
        type IntoIter = std::array::IntoIter<Rc<u8>, 1>;

        fn into_iter(self) -> Self::IntoIter {
            [Rc::new(7)].into_iter()
        }
    }

    let all = AbortSignal::never().all_settled(Items, |item, _| ready(*item)).drain(ms(1));
    assert_eq!(std::thread::spawn(|| block_on(all)).join().unwrap(), Ok(vec![7]));
}
