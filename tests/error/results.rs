//! `catch_abort`, `ignore_superseded` and `rethrow_abort`, for each kind of error type.

use std::error::Error;

use aborter::prelude::*;
use aborter::{AbortError, Initiator};

use crate::{Fault, INITIATORS, Layer};

/// A macro, so that each error type must find the methods by inference, as a user's would.
macro_rules! sorts_results {
    ($name:ident, $error:ty, $wrap:expr) => {
        #[test]
        fn $name() {
            let ok = || Ok::<u8, $error>(7);
            assert_eq!(ok().catch_abort().unwrap(), Some(7));
            assert_eq!(ok().ignore_superseded().unwrap(), Some(7));
            assert_eq!(ok().rethrow_abort().unwrap().unwrap(), 7);

            let failed = || Err::<u8, $error>($wrap(Fault("disk full")));
            let text = failed().unwrap_err().to_string();
            assert_eq!(failed().catch_abort().unwrap_err().to_string(), text);
            assert_eq!(failed().ignore_superseded().unwrap_err().to_string(), text);
            assert_eq!(failed().rethrow_abort().unwrap().unwrap_err().to_string(), text);

            for initiator in INITIATORS {
                let error = AbortError::from("why").with_initiator(initiator);
                let aborted = || Err::<u8, $error>($wrap(error.clone()));
                let stale = matches!(initiator, Initiator::Superseded | Initiator::Debounce);
                assert_eq!(aborted().catch_abort().unwrap(), None);
                assert_eq!(aborted().ignore_superseded().ok(), stale.then_some(None));
                assert_eq!(aborted().rethrow_abort().unwrap_err(), error);
            }
        }
    };
}

fn layered(error: impl Error + 'static) -> Layer<std::sync::Arc<dyn Error>> {
    Layer(std::sync::Arc::new(error))
}

sorts_results!(of_a_concrete_error, Layer<std::sync::Arc<dyn Error>>, layered);
sorts_results!(of_a_box, Box<dyn Error>, Box::new);
sorts_results!(of_a_sendable_box, Box<dyn Error + Send + Sync>, Box::new);
#[cfg(feature = "std")]
sorts_results!(of_an_io_error, std::io::Error, std::io::Error::other);
#[cfg(not(aborter_lean))]
sorts_results!(of_an_anyhow_error, anyhow::Error, anyhow::Error::new);

#[test]
fn of_an_abort_error_itself() {
    let error = AbortError::from("why");
    let aborted = || Err::<u8, _>(error.clone());
    assert_eq!(aborted().catch_abort(), Ok(None));
    assert_eq!(aborted().ignore_superseded(), Err(error.clone()));
    assert_eq!(aborted().rethrow_abort(), Err(error.clone()));
}
