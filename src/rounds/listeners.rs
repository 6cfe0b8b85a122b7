//! Callbacks that stay for every event.

use alloc::boxed::Box;

use crate::raw::shim::Arc;
use crate::raw::{LazyBox, Pool, PoolKey, unwind};
use crate::signal::{Registration, Revoke};

type Listener<E> = Box<dyn Fn(&E) + Send + Sync>;

pub(crate) struct Listeners<E>(LazyBox<Box<dyn ListenerSet<E>>>);

/// A pool of listeners. It is a trait so that a program that adds no listener links no pool code.
trait ListenerSet<E>: Send + Sync {
    fn add(&self, listener: Listener<E>) -> Registration;
    fn emit(&self, event: &E);
    fn clear(&self);
}

impl<E> Listeners<E> {
    pub(crate) fn add(&self, listener: impl Fn(&E) + Send + Sync + 'static) -> Registration
    where
        E: 'static,
    {
        let set = self.0.get_or_insert_with(|| Box::new(Arc::<Pool<Listener<E>>>::default()));
        set.add(Box::new(listener))
    }

    /// Calls every listener, even if some panic. The call allocates nothing.
    pub(crate) fn emit(&self, event: &E) {
        self.0.get().inspect(|set| set.emit(event));
    }

    pub(crate) fn clear(&self) {
        self.0.get().inspect(|set| set.clear());
    }
}

impl<E> Default for Listeners<E> {
    fn default() -> Self {
        Self(LazyBox::default())
    }
}

/// Clears the pool. A registration may keep the pool alive, and must not thereby keep other
/// listeners that can never run again.
impl<E> Drop for Listeners<E> {
    fn drop(&mut self) {
        self.clear();
    }
}

impl<E: 'static> ListenerSet<E> for Arc<Pool<Listener<E>>> {
    fn add(&self, listener: Listener<E>) -> Registration {
        Registration::new(Pool::insert(self, listener))
    }

    fn emit(&self, event: &E) {
        unwind::each(self.iter(), |listener| (listener.value)(event));
    }

    fn clear(&self) {
        Pool::clear(self);
    }
}

impl<E> Revoke for PoolKey<Listener<E>> {
    fn revoke(self: Box<Self>) -> bool {
        self.remove()
    }
}
