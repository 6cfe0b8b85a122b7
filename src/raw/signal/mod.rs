//! A signal is a [`node`]: a one-word [`fate`], and [`slots`] in which wakers, callbacks
//! and children wait for that word to change. The code cites these invariants by number.
//! A node, its slots and its links are one data structure, so their three files use each other.
//!
//! 1. **One settler.** A fate changes once, from live to aborted or closed. The thread that
//!    changed it is the node's *settler*. It alone queues the node, sweeps its slots and cuts
//!    its links to its parents. To queue or to cut, it needs a type from [`settler`].
//! 2. **Nobody is missed.** A registrant arms its slot and then reads the fate; the settler sets
//!    the fate and then reads the slots. All four steps are `SeqCst`, so at least one side sees
//!    the other. If both do, a compare-and-swap on the slot decides who gets its content.
//!    Every step that publishes or finds a table or a segment is `SeqCst` too. Were a registrant
//!    to find a third thread's segment by `Acquire`, the settler would be allowed to miss it.
//! 3. **Slots stay put.** No slot moves or is freed before its node is. A slot that the sweep
//!    has emptied is not reused while its registrant may still look at it.
//! 4. **Holds keep memory.** A node is freed with its last `Hold`. Its observers share one, and
//!    each armed link from a parent has one. So has each [expiry] that looks the node up.
//! 5. **Observers never come back.** Only an observer makes another, or adds a child. When the
//!    last handle goes, the linked children are counted as the observers that remain. When they
//!    are gone too, the node is closed. So every node settles before it is freed.
//! 6. **A link keeps its parent.** By 5, a parent outlives each child that still has a slot in
//!    it, though the link is in none of the parent's counts.

mod callback;
mod children;
mod delivery;
mod due;
mod expiry;
mod fate;
mod gated;
mod handle;
mod keeper;
mod link;
mod node;
mod prediction;
mod settle;
mod settler;
mod slot;
mod slots;
mod subscription;
mod waiter;
mod word;

pub(crate) use callback::Reaction;
pub(crate) use delivery::{AbortId, Delivery};
pub(crate) use fate::{Fate, Reading};
pub(crate) use gated::Gated;
pub use handle::CowSignal;
pub(crate) use handle::{Controller, Signal};
pub(crate) use node::Hold;
pub(crate) use subscription::Subscription;
pub(crate) use waiter::Waiter;
pub(crate) use word::{ErrorWord, ErrorWordView};

with_any_clock! {
    mod source;

    pub(crate) use {due::{Due, Timeline}, keeper::Keeper, source::Source};
}
