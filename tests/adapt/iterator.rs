use std::rc::Rc;

use aborter::prelude::*;
use aborter::{AbortController, AbortSignal};

#[test]
fn an_abort_gives_one_error_and_drops_the_iterator() {
    let (controller, shared) = (AbortController::new(), Rc::new(()));
    let mut items = std::iter::repeat(shared.clone()).abortable(controller.signal());
    assert_eq!(items.next(), Some(Ok(shared.clone())));

    controller.abort();
    assert_eq!(items.next(), Some(Err(controller.signal().error().unwrap())));
    assert_eq!(Rc::strong_count(&shared), 1);
    assert_eq!((items.next(), items.size_hint()), (None, (0, Some(0))));
}

#[test]
fn an_abort_after_the_end_adds_nothing() {
    let controller = AbortController::new();
    let mut items = (1..3).abortable(controller.signal());
    assert_eq!(items.by_ref().collect::<Vec<_>>(), [Ok(1), Ok(2)]);
    controller.abort();
    assert_eq!(items.next(), None);
}

#[test]
fn until_aborted_takes_no_item_that_it_does_not_yield() {
    let (controller, mut numbers) = (AbortController::new(), 1..10);
    let items = numbers.by_ref().until_aborted(controller.signal()).inspect(|&n| {
        if n == 2 {
            controller.abort();
        }
    });
    assert_eq!(items.collect::<Vec<_>>(), [1, 2]);
    assert_eq!(numbers.next(), Some(3));
}

#[test]
fn size_hints_allow_for_an_abort_at_any_point() {
    let signal = AbortSignal::never();
    assert_eq!((0..0).abortable(&signal).size_hint(), (0, Some(1)));
    assert_eq!((0..usize::MAX).abortable(&signal).size_hint(), (1, None));
    assert_eq!((0..5).until_aborted(&signal).size_hint(), (0, Some(5)));
}
