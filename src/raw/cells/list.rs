//! A queue threaded through its own items, so that an abort can order things without allocating.

use core::marker::PhantomData;
use core::mem;
use core::ptr::NonNull;

use super::prefetch::prefetch;
use crate::raw::shim::UnsafeCell;

/// The part of an item that belongs to the list that it is in.
pub(crate) struct Hook(UnsafeCell<HookState>);

#[derive(Clone, Copy)]
struct HookState {
    next: Option<NonNull<Hook>>,
    rank: usize,
}

impl Hook {
    pub(crate) fn new() -> Self {
        Self(UnsafeCell::new(HookState { next: None, rank: 0 }))
    }
}

/// An owning pointer to something that has a [`Hook`], with the sole right to use that hook.
///
/// # Safety
/// The pointer from `into_hook` stays valid until it is given to `from_hook`, and nobody else
/// touches the hook meanwhile.
pub(crate) unsafe trait Hooked {
    type Target;

    /// The address of the item that contains `hook`. It is only a hint for prefetching.
    fn locate(hook: NonNull<Hook>) -> *const Self::Target;

    fn into_hook(self) -> NonNull<Hook>;

    /// # Safety
    /// `hook` stands for an owning pointer of this type, which the caller gives up.
    unsafe fn from_hook(hook: NonNull<Hook>) -> Self;
}

/// A queue of owned items. Iterating takes the items out, and dropping the list leaks any that
/// remain.
pub(crate) struct List<T> {
    hooks: Hooks,
    /// Whether some item ranks below the one pushed before it.
    unsorted: bool,
    owns: PhantomData<T>,
}

impl<T: Hooked> List<T> {
    pub(crate) fn new() -> Self {
        Self { hooks: Hooks::default(), unsorted: false, owns: PhantomData }
    }

    pub(crate) fn push(&mut self, item: T, rank: usize) {
        self.unsorted |= self.hooks.last.is_some_and(|last| last.state().rank > rank);
        self.hooks.push(ListedHook(item.into_hook()), rank);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.hooks.first.is_none()
    }

    /// Moves all of `other` to the end of this list.
    pub(crate) fn append(&mut self, other: Self) {
        if let Some(first) = other.hooks.first {
            self.hooks.attach(first);
            self.hooks.last = other.hooks.last;
        }
    }

    /// Orders the pushed items by rank. Equal ranks keep their order.
    pub(crate) fn sort(&mut self) {
        if self.unsorted {
            self.hooks.sort();
        }
    }
}

impl<T: Hooked> Iterator for List<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        // SAFETY: the hook came from `T::into_hook` in `push`, and leaves the list here.
        let item = self.hooks.pop().map(|hook| unsafe { T::from_hook(hook.0) });
        prefetch(|| self.hooks.first.map(|next| T::locate(next.0)));
        item
    }
}

/// A hook that is in a [`List`]. It is valid, and only that list uses it (see [`Hooked`]).
#[derive(Clone, Copy)]
struct ListedHook(NonNull<Hook>);

impl ListedHook {
    fn state(self) -> HookState {
        // SAFETY: a listed hook is valid, and only its list uses it.
        unsafe { self.0.as_ref().0.with(|state| *state) }
    }

    fn edit(self, edit: impl FnOnce(&mut HookState)) {
        // SAFETY: a listed hook is valid, and only its list uses it.
        unsafe { self.0.as_ref().0.with_mut(|state| edit(&mut *state)) }
    }
}

/// The list without its item type, so that nodes and callbacks share one sort.
#[derive(Default)]
struct Hooks {
    first: Option<ListedHook>,
    last: Option<ListedHook>,
}

impl Hooks {
    fn push(&mut self, hook: ListedHook, rank: usize) {
        hook.edit(|state| *state = HookState { next: None, rank });
        self.attach(hook);
        self.last = Some(hook);
    }

    fn attach(&mut self, hook: ListedHook) {
        match self.last {
            Some(last) => last.edit(|state| state.next = Some(hook.0)),
            None => self.first = Some(hook),
        }
    }

    fn pop(&mut self) -> Option<ListedHook> {
        let first = self.first?;
        self.first = first.state().next.map(ListedHook);
        if self.first.is_none() {
            self.last = None;
        }
        Some(first)
    }

    /// Sorts by merging neighbouring ordered runs until one run is left. The items from one lane of
    /// slots tend to form one run.
    fn sort(&mut self) {
        loop {
            let mut rest = mem::take(self);
            let mut merges = 0_usize;
            while rest.first.is_some() {
                let (mut left, mut right) = (rest.take_run(), rest.take_run());
                while left.first.or(right.first).is_some() {
                    let from_right = match (left.first_rank(), right.first_rank()) {
                        (Some(left), Some(right)) => right < left,
                        (left, _) => left.is_none(),
                    };
                    self.take_first(if from_right { &mut right } else { &mut left });
                }
                merges += 1;
            }
            if merges <= 1 {
                return;
            }
        }
    }

    /// Splits off the longest prefix of the list that is in order.
    fn take_run(&mut self) -> Self {
        let (mut run, mut floor) = (Self::default(), 0);
        while let Some(rank) = self.first_rank().filter(|&rank| rank >= floor) {
            floor = rank;
            run.take_first(self);
        }
        run
    }

    fn first_rank(&self) -> Option<usize> {
        self.first.map(|hook| hook.state().rank)
    }

    fn take_first(&mut self, from: &mut Self) {
        if let Some(hook) = from.pop() {
            self.push(hook, hook.state().rank);
        }
    }
}
