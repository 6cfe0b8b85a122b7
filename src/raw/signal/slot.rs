//! One place where a waker, a callback or a child waits for a node to settle.
//!
//! | Word | State | Who may touch `data` |
//! |---|---|---|
//! | null | free | nobody |
//! | `BUSY` | claimed, or a waker or callback that the sweep took | whoever set it |
//! | vtable | armed with a waker; `data` is the waker's other half | nobody |
//! | pointer + `CALLBACK` | armed with a callback; `data` is its rank | nobody |
//! | node + `CHILD` | armed with a child; `data` is its rank | nobody |
//! | `BUSY` + `CHILD` | a child that the sweep took, and that has yet to leave | its settler |
//!
//! Either child state gains `COUNTED` when the parent loses its last handle (invariant 5).

use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};
use core::task::Waker;

use crate::raw::cells::chain::Claim;
use crate::raw::shim::{AcqRel, Acquire, AtomicPtr, Relaxed, Release, SeqCst, UnsafeCell};

const TAG: usize = 0b11;
const CALLBACK: usize = 0b01;
const CHILD: usize = 0b10;
const COUNTED: usize = 0b01;

const FREE: *mut () = ptr::null_mut();
/// The word of a busy slot. It is the last aligned address, where nothing longer than four bytes
/// can start, so no vtable, callback or node has it.
const BUSY: *mut () = ptr::without_provenance_mut(!TAG);

pub(super) struct Slot {
    word: AtomicPtr<()>,
    data: UnsafeCell<*const ()>,
}

unwind_safe!(Slot);

/// The two words that a registrant arms a slot with: a waker, a callback or a child.
#[derive(Clone, Copy)]
pub(super) struct Tenant {
    word: *mut (),
    data: *const (),
}

/// What the second pass of a sweep took from a slot.
pub(super) enum WakerOrCallback {
    Waker(Waker),
    Callback { pointer: NonNull<()>, rank: usize },
}

/// The state in which a child found its slot when it left.
pub(super) struct Vacated {
    /// Whether the sweep had not taken the link. If so, the child must release the link's hold.
    pub(super) armed: bool,
    /// Whether the child was one of the parent's counted observers.
    pub(super) counted: bool,
}

impl Tenant {
    /// Takes over `waker`, which must be rebuilt exactly once with [`Tenant::into_waker`].
    pub(super) fn waker(waker: Waker) -> Self {
        let waker = ManuallyDrop::new(waker);
        Self { word: ptr::from_ref(waker.vtable()).cast_mut().cast(), data: waker.data() }
    }

    pub(super) fn callback(pointer: NonNull<()>, rank: usize) -> Self {
        Self::tagged(pointer, CALLBACK, rank)
    }

    pub(super) fn child(node: NonNull<()>, rank: usize) -> Self {
        Self::tagged(node, CHILD, rank)
    }

    fn tagged(pointer: NonNull<()>, tag: usize, rank: usize) -> Self {
        let word = pointer.as_ptr().map_addr(|address| address | tag);
        Self { word, data: ptr::without_provenance(rank) }
    }

    pub(super) fn will_wake(&self, waker: &Waker) -> bool {
        self.data == waker.data() && ptr::addr_eq(self.word, waker.vtable())
    }

    /// # Safety
    /// This tenant is a waker, and the caller is the one who took it out of its slot.
    pub(super) unsafe fn into_waker(self) -> Waker {
        // SAFETY: `data` and `word` are the two halves of a waker that nobody else will rebuild.
        unsafe { Waker::new(self.data, &*self.word.cast()) }
    }
}

impl Claim for Slot {
    fn vacant() -> Self {
        Self { word: AtomicPtr::new(FREE), data: UnsafeCell::new(ptr::null()) }
    }

    #[inline]
    fn try_claim(&self) -> bool {
        self.is_vacant() && self.claim_if_free()
    }

    #[inline]
    fn is_vacant(&self) -> bool {
        self.word.load(Relaxed) == FREE
    }
}

/// The methods that a registrant calls.
impl Slot {
    /// Like [`try_claim`](Claim::try_claim), but quicker for a slot that is almost surely free.
    #[inline]
    pub(super) fn claim_if_free(&self) -> bool {
        // `Acquire` pairs with the `Release` that freed the slot, after its last use of `data`.
        self.word.compare_exchange(FREE, BUSY, Acquire, Relaxed).is_ok()
    }

    /// # Safety
    /// The caller has claimed this slot, and `tenant` owns what it points to.
    pub(super) unsafe fn arm(&self, tenant: Tenant) {
        // SAFETY: only the claimant may touch the `data` of a claimed slot.
        self.data.with_mut(|data| unsafe { *data = tenant.data });
        // The swap is `SeqCst` for invariant 2. As a release it pairs with the sweep's exchange.
        // Every write to the word is a read-modify-write, so that a thread that reads a later
        // tenant's word still acquires from `vacate`.
        self.word.swap(tenant.word, SeqCst);
    }

    /// Takes back a waker or callback and frees the slot, unless the sweep came first.
    #[inline]
    pub(super) fn leave(&self, tenant: Tenant) -> bool {
        // `Release` pairs with `try_claim`. An equal word must be the caller's own tenant, because
        // a slot that the sweep has emptied is never armed again (invariant 3).
        self.word.load(Relaxed) == tenant.word
            && self.word.compare_exchange(tenant.word, FREE, Release, Relaxed).is_ok()
    }

    /// Takes back a waker and keeps the slot claimed, unless the sweep came first.
    pub(super) fn reclaim(&self, tenant: Tenant) -> bool {
        // Nobody else has touched `data` since the caller armed the slot, so success needs no
        // ordering. The failure's `Acquire` pairs with `take_listener`, so that the caller sees the
        // fate.
        self.word.compare_exchange(tenant.word, BUSY, Relaxed, Acquire).is_ok()
    }

    /// Takes a child that was armed after its parent settled, as the sweep would have. Returns
    /// `false` if the sweep took the child after all.
    pub(super) fn take_late_child(&self, tenant: Tenant) -> bool {
        // The caller armed the slot, so the exchange only picks the winner and needs no ordering.
        self.word.compare_exchange(tenant.word, taken(tenant.word), Relaxed, Relaxed).is_ok()
    }

    /// Frees a child's slot. Unless the result says `counted`, the parent may be freed at once.
    pub(super) fn vacate(&self) -> Vacated {
        // `Release` pairs with `has_child`, so that the parent is freed after the child's last use
        // of it, and with `try_claim`. `Acquire` pairs with `count_child`, so that the child's
        // decrement of `observers` follows the increment that counted it.
        let word = self.word.swap(FREE, AcqRel).addr();
        Vacated { armed: word & !TAG != BUSY.addr(), counted: word & COUNTED != 0 }
    }
}

/// The methods that a sweep of the node's slots calls. Loads are `SeqCst` for invariant 2.
impl Slot {
    pub(super) fn is_free(&self) -> bool {
        self.word.load(SeqCst) == FREE
    }

    /// The address of the armed child, as a hint for prefetching. The child may be freed at any
    /// time.
    pub(super) fn peek_child(&self) -> Option<*const ()> {
        Some(self.word.load(Relaxed))
            .filter(|&word| is_armed_child(word))
            .map(|word| word.cast_const())
    }

    /// Takes an armed child, and with it the link's hold.
    pub(super) fn take_child(&self) -> Option<NonNull<()>> {
        let take = |word| is_armed_child(word).then(|| taken(word));
        // The exchange is retried, because it may have failed only because the word gained
        // `COUNTED`. As an acquire it pairs with `arm`, which publishes the child's node.
        NonNull::new(untagged(self.word.fetch_update(SeqCst, SeqCst, take).ok()?))
    }

    /// # Safety
    /// The caller took a child from this slot and is its settler, so the slot is not yet free.
    pub(super) unsafe fn rank(&self) -> usize {
        // SAFETY: nobody writes `data` until the slot is freed and claimed again.
        self.data.with(|data| unsafe { *data }).addr()
    }

    /// Takes an armed waker or callback. The slot stays busy for good (invariant 3).
    pub(super) fn take_listener(&self) -> Option<WakerOrCallback> {
        let word = self.word.load(SeqCst);
        if word == FREE || word == BUSY || word.addr() & CHILD != 0 {
            return None;
        }
        // A failure means that the registrant left, and whoever arms next sees the fate.
        // `Acquire` pairs with `arm`, and `Release` with `reclaim`.
        let word = self.word.compare_exchange(word, BUSY, AcqRel, Relaxed).ok()?;
        // SAFETY: the exchange set `BUSY`, so only this thread may touch `data`.
        let data = self.data.with(|data| unsafe { *data });
        Some(if word.addr() & CALLBACK == 0 {
            // SAFETY: an untagged word is a waker, and the exchange took it.
            WakerOrCallback::Waker(unsafe { Tenant { word, data }.into_waker() })
        } else {
            WakerOrCallback::Callback { pointer: NonNull::new(untagged(word))?, rank: data.addr() }
        })
    }

    /// Whether the slot has a child, armed or taken. As an acquire, the load pairs with `vacate`.
    #[inline]
    pub(super) fn has_child(&self) -> bool {
        self.word.load(SeqCst).addr() & CHILD != 0
    }

    /// Marks the child as counted, unless it has left. Both orderings pair with `vacate`.
    pub(super) fn count_child(&self) -> bool {
        let mark = |word: *mut ()| {
            (word.addr() & CHILD != 0).then(|| word.map_addr(|address| address | COUNTED))
        };
        self.word.fetch_update(AcqRel, Acquire, mark).is_ok()
    }
}

fn is_armed_child(word: *mut ()) -> bool {
    word.addr() & CHILD != 0 && untagged(word) != BUSY
}

fn untagged(word: *mut ()) -> *mut () {
    word.map_addr(|address| address & !TAG)
}

fn taken(word: *mut ()) -> *mut () {
    BUSY.map_addr(|address| address | (word.addr() & TAG))
}
