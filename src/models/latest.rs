//! The value in a [`Latest`], against those who read and replace it.

use super::support::{Value, check, race_on};
use crate::raw::Latest;
use crate::raw::shim::Arc;

type Shared = Arc<Latest<Value>>;

fn swap(latest: &Shared, number: usize) -> Option<usize> {
    let (new, old) = Latest::swap(latest, Value::new(number));
    assert_eq!(new.clone().get(), number);
    old.map(|old| old.get())
}

fn load(latest: &Shared) -> Option<usize> {
    latest.load().map(|visit| visit.get())
}

/// A `Latest` that holds 1 and has a free cell, so that later values reuse the cells of earlier
/// ones.
fn warm() -> Shared {
    let latest = Shared::default();
    for _ in 0..3 {
        swap(&latest, 1);
    }
    latest
}

#[test]
fn each_value_is_swapped_out_once() {
    check(|| {
        let (latest, left, right) = race_on(warm(), |it| swap(it, 2), |it| swap(it, 3));
        let mut seen = [left, right, load(&latest)];
        seen.sort_unstable();
        assert_eq!(seen, [Some(1), Some(2), Some(3)]);
    });
}

#[test]
fn a_reader_never_goes_back_while_cells_are_reused() {
    check(|| {
        let swaps = |latest: &_| assert_eq!([swap(latest, 2), swap(latest, 3)], [Some(1), Some(2)]);
        let (.., [first, second]) = race_on(warm(), swaps, |latest| [load(latest), load(latest)]);
        assert!(Some(1) <= first && first <= second);
    });
}

#[test]
fn a_reader_never_sees_a_value_that_was_refused() {
    check(|| {
        let refused = |latest: &Shared| {
            swap(latest, 2);
            assert!(!latest.replace(None, Some(Value::new(3))));
        };
        let (_, seen, ()) = race_on(warm(), load, refused);
        assert!(matches!(seen, Some(1 | 2)));
    });
}

#[test]
fn racing_increments_are_not_lost() {
    fn increment(latest: &Shared) {
        loop {
            let old = latest.load();
            let new = old.as_ref().map_or(1, |old| old.get() + 1);
            if latest.replace(old.as_ref(), Some(Value::new(new))) {
                return;
            }
        }
    }

    check(|| assert_eq!(load(&race_on(warm(), increment, increment).0), Some(3)));
}

#[test]
fn one_of_two_threads_takes_the_value() {
    check(|| {
        let take = |it: &Shared| it.load().is_some_and(|old| it.replace(Some(&old), None));
        let (latest, left, right) = race_on(warm(), take, take);
        assert_ne!(left, right);
        assert_eq!(load(&latest), None);
    });
}
