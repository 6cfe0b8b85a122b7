//! Runs user code so that one panic stops none of the rest.

#[cfg(feature = "std")]
use std::{
    any::Any,
    boxed::Box,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::{Mutex, PoisonError},
};

/// Calls `visit` on every item. If some calls panic, the first panic resumes at the end.
#[inline]
pub(crate) fn each<I: IntoIterator>(items: I, mut visit: impl FnMut(I::Item)) {
    let mut items = items.into_iter();
    persist(|| {
        for item in &mut items {
            visit(item);
        }
    });
}

/// Calls `first`, then `second` even if `first` panics.
#[inline]
pub(crate) fn both(first: impl FnOnce(), second: impl FnOnce()) {
    if cfg!(panic = "abort") {
        first();
        return second();
    }
    let (mut first, mut second) = (Some(first), Some(second));
    persist(|| {
        if let Some(first) = first.take() {
            first();
        }
        if let Some(second) = second.take() {
            second();
        }
    });
}

/// Calls `work` again after each panic until it returns, and then resumes the first panic. Each
/// call of `work` must go on from the piece of work after the one that panicked.
#[cfg(feature = "std")]
#[inline]
pub(crate) fn persist(mut work: impl FnMut()) {
    #[cold]
    fn recover(work: &mut dyn FnMut(), first: Caught) {
        while catch(&mut *work).is_err() {}
        // In a destructor that runs for an earlier panic, resuming would end the process.
        if !std::thread::panicking() {
            first.resume();
        }
    }

    if let Err(first) = catch(&mut work) {
        recover(&mut work, first);
    }
}

/// Calls `work`, and gives its panic as a value.
#[cfg(feature = "std")]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Caught> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| Caught(Mutex::new(Some(payload))))
}

/// A panic that has been caught. Dropping it never panics, though its payload's destructor may.
///
/// The mutex is never locked. It makes this type `Sync`, which a payload is not.
#[cfg(feature = "std")]
pub(crate) struct Caught(Mutex<Option<Box<dyn Any + Send>>>);

#[cfg(feature = "std")]
impl Caught {
    pub(crate) fn resume(mut self) -> ! {
        resume_unwind(self.take().expect("a payload is taken only as its owner goes"))
    }

    fn take(&mut self) -> Option<Box<dyn Any + Send>> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).take()
    }
}

#[cfg(feature = "std")]
impl Drop for Caught {
    fn drop(&mut self) {
        let mut payload = self.take();
        while payload.is_some() {
            payload = catch_unwind(AssertUnwindSafe(move || drop(payload))).err();
        }
    }
}

/// Calls `work`. Without std, a panic can't be caught.
#[cfg(not(feature = "std"))]
#[allow(dead_code, reason = "only some features catch a panic")]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Caught> {
    Ok(work())
}

#[cfg(not(feature = "std"))]
#[allow(dead_code, reason = "only some features catch a panic")]
pub(crate) enum Caught {}

#[cfg(not(feature = "std"))]
#[allow(dead_code, reason = "only some features catch a panic")]
impl Caught {
    pub(crate) fn resume(self) -> ! {
        match self {}
    }
}

/// Calls `work`, and again while unwinding if it panics. A second panic is fatal.
#[cfg(not(feature = "std"))]
#[inline]
pub(crate) fn persist(mut work: impl FnMut()) {
    struct Retry<F: FnMut()> {
        work: F,
        finished: bool,
    }

    impl<F: FnMut()> Drop for Retry<F> {
        fn drop(&mut self) {
            if !self.finished {
                (self.work)();
            }
        }
    }

    if cfg!(panic = "abort") {
        return work();
    }
    let mut retry = Retry { work, finished: false };
    (retry.work)();
    retry.finished = true;
}
