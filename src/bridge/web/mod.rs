//! Bridges between this crate's signals and JavaScript's, in both directions.

mod from_web;
mod reason;
mod to_web;

pub use to_web::WebSignal;
