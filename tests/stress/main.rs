//! Real threads racing on the same signals. `.ci/sanitize` runs these under ThreadSanitizer and
//! AddressSanitizer, which also catch what no assertion can see.

#![cfg(feature = "std")]

#[path = "../support/mod.rs"]
mod support;

mod callbacks_run_once;
mod groups;
mod no_lost_wake;
mod no_stale_ok;
mod one_winner;
mod race;
mod rounds;
