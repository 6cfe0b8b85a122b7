//! `AbortError::find` through the standard library's wrappers.

use std::error::Error;
use std::sync::Arc;

use aborter::AbortError;

use crate::{Fault, Layer, samples};

#[test]
fn it_finds_itself_at_any_depth() {
    for error in samples() {
        let carriers: [Box<dyn Error>; 6] = [
            Box::new(error.clone()),
            Box::new(Layer(error.clone())),
            Box::new(Layer(Layer(Layer(error.clone())))),
            Box::new(Arc::new(error.clone())),
            Box::new(Box::new(error.clone())),
            Box::new(Layer(Arc::new(error.clone()))),
        ];
        for carrier in carriers {
            assert_eq!(AbortError::find(&*carrier), Some(error.clone()), "{carrier:?}");
        }
    }
}

#[test]
fn the_outermost_abort_wins() {
    let outer = AbortError::from("outer").with_cause(AbortError::from("inner"));
    assert_eq!(AbortError::find(&Layer(outer.clone())), Some(outer.clone()));
    assert_eq!(AbortError::find(&Arc::new(outer.clone())), Some(outer));
}

#[test]
fn text_that_looks_like_an_abort_is_not_one() {
    let lookalike = Fault("aborted");
    assert_eq!(lookalike.to_string(), AbortError::new().to_string());
    assert_eq!(AbortError::find(&lookalike), None);
    assert_eq!(AbortError::find(&Layer(lookalike)), None);
}
