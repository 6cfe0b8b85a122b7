//! The tests of the `web` feature, as one module that `js/suite.js` runs in each kind of host.
//!
//! Each export whose name starts with `test_` is a test. A panic fails it, and ends the run.

mod clock;
mod from_web;
mod host;
mod leaks;
mod reentrancy;
mod to_web;
#[path = "../../portable/uploader.rs"]
mod uploader;

pub mod doc_examples {
    include!(concat!(env!("OUT_DIR"), "/doc_examples.rs"));
}

use wasm_bindgen::prelude::*;

#[wasm_bindgen(start)]
fn start() {
    std::panic::set_hook(Box::new(|panic| host::fail(&panic.to_string())));
}
