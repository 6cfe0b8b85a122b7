//! A callback that waits in a slot, and runs at most once.

use alloc::boxed::Box;
use core::any::Any;
use core::ptr::NonNull;

use super::delivery::Delivery;
use super::handle::Signal;
use super::list::{Hook, Hooked};
use super::node::Hold;
use super::shim::{Arc, AtomicU8, Canary, Relaxed, UnsafeCell};
use super::slot::{Slot, Tenant};
use super::word::Word;

/// It gets the error, and whatever is running the abort: see [`DueCallback::run`](super::DueCallback).
type Callback = Box<dyn FnOnce(&Word, &mut dyn Any) + Send>;

const WAITING: u8 = 0;
const STARTED: u8 = 1;
const DROPPED: u8 = 2;

/// Shared by the slot and the [`Subscription`].
#[repr(C)]
pub(super) struct Record {
    /// First, for [`Hooked`]. It belongs to whoever takes the record from its slot.
    hook: Hook,
    /// Whoever moves this on from `WAITING` takes `pending`.
    state: AtomicU8,
    pending: UnsafeCell<Option<Pending>>,
    canary: Canary,
}

// SAFETY: the slot and `state` give each cell to one thread, and all that they hold is `Send`.
unsafe impl Send for Record {}
// SAFETY: as for `Send`.
unsafe impl Sync for Record {}

struct Pending {
    callback: Callback,
    /// Keeps the slot's memory for as long as the subscription may want to leave it.
    node: Anchor,
}

enum Anchor {
    Observing(Signal),
    Unobserving(Hold),
}

impl Record {
    /// Runs the callback if the node has `aborted`, and else drops it, unless it was cancelled.
    pub(super) fn resolve(&self, aborted: bool, runner: &mut dyn Any) {
        if let Ok(Some(Pending { callback, node })) =
            self.take(if aborted { STARTED } else { DROPPED })
        {
            let reading = match &node {
                Anchor::Observing(signal) => signal.read(),
                Anchor::Unobserving(hold) => hold.fate().read(),
            };
            match reading.error() {
                Some(error) => callback(error, runner),
                None => drop(callback),
            }
        }
    }

    /// The callback, or else the state in which the one who came first left the record.
    fn take(&self, state: u8) -> Result<Option<Pending>, u8> {
        self.canary.touch();
        // `pending` was written before the record was shared, so this only picks the winner.
        self.state.compare_exchange(WAITING, state, Relaxed, Relaxed)?;
        // SAFETY: only the winner of that exchange touches the cell.
        Ok(self.pending.with_mut(|pending| unsafe { (*pending).take() }))
    }
}

// SAFETY: a record starts with its hook, and the count keeps it while it is a bare pointer.
unsafe impl Hooked for Arc<Record> {
    type Target = Record;

    fn locate(hook: NonNull<Hook>) -> *const Record {
        hook.as_ptr().cast()
    }

    fn into_hook(self) -> NonNull<Hook> {
        // SAFETY: `Arc::into_raw` never gives null.
        unsafe { NonNull::new_unchecked(Arc::into_raw(self).cast_mut().cast()) }
    }

    unsafe fn from_hook(hook: NonNull<Hook>) -> Self {
        // SAFETY: the caller gives up a count that `into_hook` made a pointer.
        unsafe { Arc::from_raw(hook.as_ptr().cast_const().cast()) }
    }
}

/// The right to cancel a callback. Dropping it leaves the callback in place.
pub(crate) struct Subscription {
    record: Arc<Record>,
    /// The slot that we armed, and with what. None if the node had settled before we came.
    armed: Option<(NonNull<Slot>, Tenant)>,
}

// SAFETY: the record is `Send + Sync`, and a slot is made for sharing.
unsafe impl Send for Subscription {}
// SAFETY: as for `Send`.
unsafe impl Sync for Subscription {}

impl Signal {
    /// Registers a callback that counts as an observer. With no node, it is dropped.
    pub(crate) fn subscribe(&self, callback: Callback) -> Option<Subscription> {
        Some(Subscription::new(self.hold()?, callback, Anchor::Observing(self.clone())))
    }
}

impl Hold {
    /// Registers a callback that is dropped, unrun, if nobody else observes the node.
    pub(crate) fn subscribe(&self, callback: Callback) -> Subscription {
        Subscription::new(self, callback, Anchor::Unobserving(self.clone()))
    }
}

impl Subscription {
    fn new(hold: &Hold, callback: Callback, anchor: Anchor) -> Self {
        let record = Arc::new(Record {
            hook: Hook::new(),
            state: AtomicU8::new(WAITING),
            pending: UnsafeCell::new(Some(Pending { callback, node: anchor })),
            canary: Canary::new(),
        });
        let reading = hold.fate().read();
        if !reading.is_live() {
            // In a slot, a sweep that is still under way could take it, and run it after we return.
            record.resolve(reading.error().is_some(), &mut Delivery::default());
            return Self { record, armed: None };
        }
        let (slot, rank) = hold.node().slots.claim_ranked(false);
        let tenant = Tenant::callback(Arc::clone(&record).into_hook().cast(), rank);
        // SAFETY: we claimed the slot just above, and the tenant has a count of its own.
        unsafe { slot.arm(tenant) };
        let this = Self { record, armed: Some((NonNull::from(slot), tenant)) };
        let reading = hold.fate().read_after_arming();
        // SAFETY: `hold` keeps the node.
        if !reading.is_live() && unsafe { this.leave() } {
            this.record.resolve(reading.error().is_some(), &mut Delivery::default());
        }
        this
    }

    /// Tells whether the callback will never run.
    pub(crate) fn cancel(&self) -> bool {
        match self.record.take(DROPPED) {
            Ok(pending) => {
                // SAFETY: `pending` keeps the node.
                unsafe { self.leave() };
                drop(pending);
                true
            }
            Err(state) => state == DROPPED,
        }
    }

    /// Frees the slot, unless the sweep came first.
    ///
    /// # Safety
    /// The node has not been freed.
    unsafe fn leave(&self) -> bool {
        let Some((slot, tenant)) = self.armed else {
            return false;
        };
        // SAFETY: the slot lives as long as its node, and leaving gives us the tenant's count.
        unsafe {
            let left = slot.as_ref().leave(tenant);
            if left {
                Arc::decrement_strong_count(Arc::as_ptr(&self.record));
            }
            left
        }
    }
}
