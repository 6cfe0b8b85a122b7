//! Runs user code so that one panic stops none of the rest.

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
    if let Err(first) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut work)) {
        recover(&mut work, first);
    }
}

#[cfg(feature = "std")]
#[cold]
fn recover(mut work: &mut dyn FnMut(), first: std::boxed::Box<dyn core::any::Any + Send>) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    while let Err(later) = catch_unwind(AssertUnwindSafe(&mut work)) {
        discard(later);
    }
    // In a destructor that runs for an earlier panic, resuming would end the process.
    if std::thread::panicking() {
        discard(first);
    } else {
        resume_unwind(first);
    }
}

/// Drops the payload of a panic, whose destructor is user code as well.
#[cfg(feature = "std")]
#[cold]
pub(crate) fn discard(mut payload: std::boxed::Box<dyn core::any::Any + Send>) {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    while let Err(next) = catch_unwind(AssertUnwindSafe(move || drop(payload))) {
        payload = next;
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
