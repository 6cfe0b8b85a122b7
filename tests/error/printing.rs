//! `Display` says what and why; `source()` says who and where.

use std::collections::HashSet;
use std::error::Error;

use aborter::{AbortError, Initiator};

use crate::{Fault, INITIATORS, bare, samples};

#[test]
fn display_says_what_happened_and_why() {
    assert!(bare().to_string().contains("abort"));
    assert!(AbortError::from("the tab closed").to_string().contains("the tab closed"));
}

#[test]
fn the_source_says_who_and_where() {
    for error in [bare(), AbortError::from("why")] {
        let expected = format!("requested by the user at {}", error.location());
        assert_eq!(error.source().unwrap().to_string(), expected);
    }
}

#[test]
fn each_initiator_reads_differently() {
    let origin = |initiator| {
        let error = AbortError::new().with_initiator(initiator);
        let origin = error.source().unwrap().to_string();
        assert!(origin.ends_with(&error.location().to_string()), "{origin}");
        format!("{error}: {origin}")
    };
    assert_eq!(HashSet::from(INITIATORS.map(origin)).len(), INITIATORS.len());
    assert!(origin(Initiator::Custom("the watchdog")).contains("the watchdog"));
}

#[test]
fn the_cause_is_the_third_link() {
    let error = AbortError::new().with_cause(Fault("disk full"));
    let cause = error.source().unwrap().source().unwrap();
    assert_eq!(cause.downcast_ref(), Some(&Fault("disk full")));
    assert!(bare().source().unwrap().source().is_none());
}

#[test]
fn no_link_repeats_the_next() {
    for error in samples() {
        let mut link: &dyn Error = &error;
        while let Some(next) = link.source() {
            assert!(!link.to_string().contains(&next.to_string()), "{link} / {next}");
            link = next;
        }
    }
}

#[test]
fn debug_shows_every_part() {
    let error = AbortError::from("the message")
        .with_initiator(Initiator::Sibling)
        .with_reason("the reason")
        .with_metadata("the metadata")
        .with_cause("the cause");
    let text = format!("{error:?}");
    for part in ["the message", "Sibling", "the reason", "the metadata", "the cause", "printing.rs"]
    {
        assert!(text.contains(part), "{part} is missing from {text}");
    }
}
