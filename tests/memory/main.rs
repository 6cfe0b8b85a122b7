//! What allocates, what grows and what is given back, by a counting allocator.

mod aborters;
mod no_allocation;
mod no_growth;
mod release;
#[path = "../support/mod.rs"]
mod support;

#[global_allocator]
static HEAP: support::heap::Counting = support::heap::Counting;
