//! Constructors, builders, accessors and identity.

use std::error::Error;
use std::sync::Arc;

use aborter::{AbortError, Initiator};

use crate::{Fault, INITIATORS, bare, samples};

fn detailed() -> AbortError {
    AbortError::from("first")
        .with_initiator(Initiator::System)
        .with_reason(1_u8)
        .with_metadata(2_u8)
        .with_cause(Fault("first"))
}

type Parts<'a> = (Option<&'a str>, Initiator, Option<u8>, Option<u8>, Option<&'a str>);

fn parts(error: &AbortError) -> Parts<'_> {
    (
        error.message(),
        error.initiator(),
        error.reason().copied(),
        error.metadata().copied(),
        error.cause::<Fault>().map(|fault| fault.0),
    )
}

#[test]
fn it_is_one_word_and_crosses_threads() {
    fn word_sized<T: Error + Clone + Eq + Send + Sync + 'static>() -> bool {
        size_of::<T>() == size_of::<usize>()
    }
    assert!(word_sized::<AbortError>());
}

#[test]
fn a_new_error_is_the_users_and_holds_nothing() {
    for error in [AbortError::new(), bare()] {
        assert_eq!(parts(&error), (None, Initiator::User, None, None, None));
    }
}

#[test]
fn a_string_becomes_the_message() {
    for error in [AbortError::from("why"), AbortError::from(String::from("why"))] {
        assert_eq!(parts(&error), (Some("why"), Initiator::User, None, None, None));
    }
}

#[test]
fn a_builder_replaces_its_own_part_and_leaves_earlier_clones_alone() {
    let builders: [fn(AbortError) -> AbortError; 5] = [
        |e| e.with_message(String::from("second")),
        |e| e.with_initiator(Initiator::Sibling),
        |e| e.with_reason(3_u8),
        |e| e.with_metadata(4_u8),
        |e| e.with_cause(Fault("second")),
    ];
    let original = detailed();
    let before = (Some("first"), Initiator::System, Some(1), Some(2), Some("first"));
    let mut after = [before; 5];
    after[0].0 = Some("second");
    after[1].1 = Initiator::Sibling;
    after[2].2 = Some(3);
    after[3].3 = Some(4);
    after[4].4 = Some("second");

    for (build, after) in builders.into_iter().zip(after) {
        let from_a_clone = build(original.clone());
        assert_eq!(parts(&from_a_clone), after);
        assert_eq!(parts(&build(detailed())), after);
        assert_eq!(parts(&original), before);
        assert_ne!(from_a_clone, original);
        assert_eq!(from_a_clone.location(), original.location());
    }
}

#[test]
fn asking_for_another_type_gives_none() {
    let error = detailed();
    assert_eq!(error.reason::<u16>(), None);
    assert_eq!(error.metadata::<u16>(), None);
    assert_eq!(error.cause::<std::fmt::Error>(), None);
}

#[test]
fn a_boxed_cause_keeps_its_type() {
    let boxed: Box<dyn Error + Send + Sync> = Box::new(Fault("boxed"));
    assert_eq!(AbortError::new().with_cause(boxed).cause(), Some(&Fault("boxed")));
}

#[test]
fn every_initiator_is_kept_and_classified() {
    for initiator in INITIATORS {
        let plain = AbortError::new().with_initiator(initiator);
        for error in [plain.clone(), plain.with_message("why")] {
            assert_eq!(error.initiator(), initiator);
            assert_eq!(error.is_timeout(), initiator == Initiator::Timeout);
            assert_eq!(
                error.is_superseded(),
                matches!(initiator, Initiator::Superseded | Initiator::Debounce)
            );
        }
    }
}

#[test]
fn equality_is_identity() {
    let errors = samples();
    for (i, left) in errors.iter().enumerate() {
        for (j, right) in errors.iter().enumerate() {
            assert_eq!(*left == right.clone(), i == j);
        }
    }
    assert_ne!(detailed(), detailed());
}

#[test]
fn the_location_is_the_line_that_built_it() {
    let built: [(AbortError, u32); 5] = [
        (AbortError::new(), line!()),
        (AbortError::from("why"), line!()),
        (AbortError::from(String::new()), line!()),
        ("why".into(), line!()),
        (bare().with_reason(1), line!()),
    ];
    for (error, line) in built {
        assert_eq!((error.location().file(), error.location().line()), (file!(), line));
    }
}

#[test]
fn the_last_clone_drops_the_details() {
    let held = Arc::new(());
    let error = AbortError::new().with_reason(held.clone()).with_metadata(held.clone());
    let clone = error.clone();
    drop(error);
    assert_eq!(Arc::strong_count(&held), 3);
    drop(clone);
    assert_eq!(Arc::strong_count(&held), 1);
}
