//! The first use of a [`Lazy`].

use core::ptr;

use super::support::{Value, check, race_on};
use crate::raw::Lazy;

impl Default for Value {
    fn default() -> Self {
        Self::new(7)
    }
}

#[test]
fn racing_first_uses_share_one_value() {
    check(|| {
        let share = |lazy: &Lazy<Value>| (lazy.force().get(), lazy.share());
        let (lazy, left, right) = race_on(Lazy::new(), share, share);
        assert_eq!((left.0, right.0), (7, 7));
        assert!(ptr::eq(&*left.1, &*right.1) && ptr::eq(&*left.1, lazy.force()));
    });
}

#[test]
fn a_look_finds_a_whole_value_or_none() {
    check(|| {
        let look = |lazy: &Lazy<Value>| lazy.get().map(Value::get);
        let (.., seen) = race_on(Lazy::new(), |lazy| lazy.force().get(), look);
        assert!(matches!(seen, None | Some(7)));
    });
}
