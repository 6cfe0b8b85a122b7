//! Through anyhow and thiserror.

use std::error::Error;
use std::io;

use aborter::AbortError;
use aborter::prelude::*;
use anyhow::{Context, anyhow};

use crate::{Fault, samples};

#[derive(Debug, thiserror::Error)]
enum AppError {
    #[error(transparent)]
    Hidden(AbortError),
    #[error("the request failed")]
    Sourced(#[source] AbortError),
    #[error(transparent)]
    Io(io::Error),
    #[error(transparent)]
    Other(anyhow::Error),
}

fn carriers(error: &AbortError) -> [AppError; 5] {
    [
        AppError::Hidden(error.clone()),
        AppError::Sourced(error.clone()),
        AppError::Io(error.clone().into()),
        AppError::Other(error.clone().into()),
        AppError::Other(anyhow!(error.clone()).context("loading")),
    ]
}

#[test]
fn it_is_found_behind_thiserror() {
    for error in samples() {
        for carrier in carriers(&error) {
            assert_eq!(AbortError::find(&carrier), Some(error.clone()), "{carrier:?}");
        }
    }
}

#[test]
fn it_is_found_behind_a_boxed_anyhow_error() {
    for error in samples() {
        let wrapped = carriers(&error).map(anyhow::Error::new);
        for carrier in wrapped.into_iter().chain([anyhow!(error.clone())]) {
            let boxed: Box<dyn Error + Send + Sync> = carrier.into();
            assert_eq!(AbortError::find(&*boxed), Some(error.clone()), "{boxed:?}");
        }
    }
}

#[test]
fn context_does_not_hide_it_from_the_result_helpers() {
    for error in samples() {
        let result = Err::<(), _>(error.clone()).context("reading").context("starting");
        assert_eq!(result.rethrow_abort().unwrap_err(), error);
    }
}

#[test]
fn a_formatted_copy_is_not_an_abort() {
    let copy = AppError::Other(anyhow!("{}", AbortError::new()));
    assert_eq!(AbortError::find(&copy), None);
}

#[test]
fn a_report_gives_the_message_the_place_and_the_cause_once_each() {
    let error = AbortError::from("the tab closed").with_cause(Fault("disk full"));
    let report = format!("{:#}", anyhow!(error.clone()));
    for part in ["the tab closed", &error.location().to_string(), "disk full"] {
        assert_eq!(report.matches(part).count(), 1, "{report}");
    }
}
