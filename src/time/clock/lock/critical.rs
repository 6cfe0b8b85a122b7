//! The clocks' lock without std: a critical section, so that an interrupt handler never finds the
//! lock taken.

use core::cell::RefCell;
use core::panic::RefUnwindSafe;

use critical_section::Mutex;

pub(crate) struct Lock<T>(Mutex<RefCell<T>>);

impl<T: Default> Default for Lock<T> {
    fn default() -> Self {
        Self(Mutex::new(RefCell::default()))
    }
}

impl<T> Lock<T> {
    #[inline]
    pub(crate) fn with<R>(&self, visit: impl FnOnce(&mut T) -> R) -> R {
        critical_section::with(|section| visit(&mut self.0.borrow_ref_mut(section)))
    }
}

impl<T> RefUnwindSafe for Lock<T> {}
