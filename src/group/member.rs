use crate::error::AbortError;
use crate::latest::Aborter;
use crate::reusable::ReusableAborter;
use crate::signal::AbortController;

/// Implement this so that an [`AbortGroup`](crate::AbortGroup) can stop your type as a member. For
/// a single case, a closure given to `group.signal().on_abort(..)` is shorter.
///
/// ```
/// use std::net::{Shutdown, TcpStream};
/// use aborter::{Abort, AbortError};
///
/// struct Connection(TcpStream);
///
/// impl Abort for Connection {
///     fn signal_abort(&self, _why: &AbortError) {
///         let _ = self.0.shutdown(Shutdown::Both);
///     }
/// }
/// ```
#[doc(alias = "Abortable")]
#[diagnostic::on_unimplemented(
    message = "a group can't abort `{Self}`",
    note = "an `AbortSignal` only observes: add its `AbortController`",
    note = "tokio's `JoinHandle` and `AbortHandle` need the `tokio` feature of `aborter`",
    note = "for anything else, implement `Abort`, or use `group.signal().on_abort(..)`"
)]
pub trait Abort {
    /// Asks the member to stop. The call runs on the aborting thread, so it should not block.
    fn signal_abort(&self, error: &AbortError);
}

macro_rules! abort_with_the_error {
    ($($name:ty),*) => {$(
        impl Abort for $name {
            fn signal_abort(&self, error: &AbortError) {
                self.abort_with(error.clone());
            }
        }
    )*};
}

abort_with_the_error!(AbortController, Aborter, ReusableAborter);

#[cfg(target_has_atomic = "ptr")]
impl<T: Abort + ?Sized> Abort for alloc::sync::Arc<T> {
    fn signal_abort(&self, error: &AbortError) {
        T::signal_abort(self, error);
    }
}

/// The `Arc` of `portable-atomic-util`, for cores on which `alloc` has none.
#[cfg(feature = "portable-atomic")]
impl<T: Abort + ?Sized> Abort for portable_atomic_util::Arc<T> {
    fn signal_abort(&self, error: &AbortError) {
        T::signal_abort(self, error);
    }
}

#[cfg(feature = "tokio")]
impl Abort for tokio::task::AbortHandle {
    fn signal_abort(&self, _: &AbortError) {
        self.abort();
    }
}

#[cfg(feature = "tokio")]
impl<T> Abort for tokio::task::JoinHandle<T> {
    fn signal_abort(&self, _: &AbortError) {
        self.abort();
    }
}
