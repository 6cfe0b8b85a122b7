//! Callbacks that stay for every event.

use alloc::boxed::Box;

use crate::raw::{Key, Lazy, Pool, unwind};
use crate::signal::{Registration, Revoke};

type Listener<E> = Box<dyn Fn(&E) + Send + Sync>;

pub(crate) struct Listeners<E>(Lazy<Pool<Listener<E>>>);

impl<E> Listeners<E> {
    pub(crate) fn add(&self, listener: impl Fn(&E) + Send + Sync + 'static) -> Registration
    where
        E: 'static,
    {
        Registration::new(Pool::insert(&self.0.share(), Box::new(listener) as Listener<E>))
    }

    /// Calls them all, even if some panic. It allocates nothing.
    #[inline]
    pub(crate) fn emit(&self, event: &E) {
        if let Some(pool) = self.0.get() {
            unwind::each(pool.iter(), |listener| (listener.value)(event));
        }
    }

    pub(crate) fn clear(&self) {
        if let Some(pool) = self.0.get() {
            pool.clear();
        }
    }
}

impl<E> Default for Listeners<E> {
    fn default() -> Self {
        Self(Lazy::default())
    }
}

/// A registration keeps the pool, but must not keep other listeners that can never run again.
impl<E> Drop for Listeners<E> {
    fn drop(&mut self) {
        self.clear();
    }
}

impl<E> Revoke for Key<Listener<E>> {
    fn revoke(self: Box<Self>) -> bool {
        self.remove()
    }
}
