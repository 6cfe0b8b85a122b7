//! A [`Pool`]'s values, against those who visit them.

use std::vec::Vec;

use super::support::{Value, check, race, race_on};
use crate::raw::shim::Arc;
use crate::raw::{Pool, PoolKey};

type Shared = Arc<Pool<Value>>;

fn insert(pool: &Shared, number: usize) -> PoolKey<Value> {
    Pool::insert(pool, Value::new(number))
}

fn numbers(pool: &Shared) -> Vec<usize> {
    let mut numbers: Vec<_> = pool.iter().map(|visit| visit.value.get()).collect();
    numbers.sort_unstable();
    numbers
}

fn pool_of_one() -> (Shared, PoolKey<Value>) {
    let pool = Shared::default();
    let key = insert(&pool, 1);
    (pool, key)
}

#[test]
fn two_inserts_both_stay() {
    check(|| {
        let pool = Shared::default();
        let (pool, ..) = race_on(pool, |pool| insert(pool, 1), |pool| insert(pool, 2));
        assert_eq!(numbers(&pool), [1, 2]);
    });
}

#[test]
fn a_visitor_sees_a_new_value_whole_or_not_at_all() {
    check(|| {
        let (_, _, seen) = race_on(pool_of_one().0, |pool| insert(pool, 2), numbers);
        assert!(matches!(seen[..], [1] | [1, 2]));
    });
}

#[test]
fn a_removed_value_outlives_its_visitor_and_then_frees_its_cell() {
    check(|| {
        let (pool, key) = pool_of_one();
        let (pool, ..) = race_on(pool, move |pool| ({ key }.remove(), insert(pool, 2)), numbers);
        assert_eq!(numbers(&pool), [2]);
    });
}

#[test]
fn a_cell_that_one_thread_empties_is_filled_by_another() {
    check(|| {
        let (pool, key) = pool_of_one();
        let (pool, ..) = race_on(pool, move |_| { key }.remove(), |pool| insert(pool, 2));
        assert_eq!(numbers(&pool), [2]);
    });
}

#[test]
fn a_cell_without_a_key_is_emptied_and_filled_again() {
    check(|| {
        let (pool, key) = pool_of_one();
        drop(key);
        let (pool, ..) = race_on(pool, |pool| pool.clear(), |pool| insert(pool, 2));
        assert!(matches!(numbers(&pool)[..], [] | [2]));
    });
}

#[test]
fn a_stale_key_never_removes_a_later_value() {
    check(|| {
        let (pool, key) = pool_of_one();
        let refill = |pool: &Shared| {
            pool.clear();
            insert(pool, 2)
        };
        let (pool, ..) = race_on(pool, move |_| { key }.remove(), refill);
        assert_eq!(numbers(&pool), [2]);
    });
}

#[test]
fn a_key_keeps_its_pool() {
    check(|| {
        let (pool, key) = pool_of_one();
        race(move || key.remove(), move || assert!(numbers(&pool).len() <= 1));
    });
}
