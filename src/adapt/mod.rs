//! Makes futures, streams, iterators and I/O that know nothing of signals obey one.

mod abortable;
mod debounce;
mod ext;
mod io;
mod on_abort;
mod paced_stream;
mod prefer_ready;
mod switch_map;
mod until_aborted;

pub use abortable::Abortable;
pub use debounce::Debounce;
pub use ext::{AbortFutureExt, AbortIteratorExt, AbortStreamExt};
pub use io::AbortableIo;
#[cfg(feature = "futures-sink")]
pub use io::SinkError;
pub use on_abort::OnAbort;
pub use prefer_ready::PreferReady;
pub use switch_map::SwitchMap;
pub use until_aborted::UntilAborted;
