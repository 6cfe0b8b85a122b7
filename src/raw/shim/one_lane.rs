//! Without thread-local storage, everyone shares one lane.

pub(crate) const COUNT: usize = 1;

pub(crate) fn current() -> usize {
    0
}
