//! Pins what `tests/public-api.txt` can't: the auto traits, and the sizes that users count on.

use std::fmt::Debug;
use std::future::{Ready, pending, ready};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::time::Duration;

use aborter::prelude::*;
use aborter::*;
use futures_lite::stream;

fn plain<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn handle<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn spawnable<T: Send + Sync + Unpin + 'static>(_: &T) {}

#[test]
fn handles_and_values_go_anywhere() {
    handle::<AbortSignal>();
    handle::<AbortController>();
    handle::<Aborter>();
    handle::<ReusableAborter>();
    handle::<AbortGroup>();
    handle::<ManualClock>();
    handle::<SystemClock>();
    handle::<AbortError>();
    handle::<TimeoutError>();
    handle::<CycleError>();
    handle::<Initiator>();
    handle::<State>();
    handle::<Busy>();
    handle::<Outstanding>();
}

#[test]
fn guards_and_waits_go_anywhere() {
    plain::<AbortGuard>();
    plain::<AbortGuard<Aborter>>();
    plain::<Registration>();
    plain::<Deadline>();
    plain::<Aborted<'_>>();
    plain::<Settled<'_>>();
    plain::<States>();
    plain::<Idle>();
    plain::<Turn>();
    plain::<ClockSleep>();
    plain::<types::SignalFuture>();
    #[cfg(feature = "tokio-util")]
    plain::<types::TokenGuard>();
    plain::<Tracked<Ready<()>>>();
    plain::<AbortWhen<Ready<()>>>();
}

#[test]
fn futures_and_adapters_can_be_spawned_when_their_parts_can() {
    let (signal, second) = (AbortSignal::never(), Duration::from_secs(1));
    let work = |_| ready(Ok::<(), AbortError>(()));
    spawnable(&signal.run(work).timeout(second));
    spawnable(&signal.try_run(work).timer(ManualClock::new()));
    spawnable(&AbortGroup::new().run(work).timeout(second));
    spawnable(&signal.sleep(second));
    spawnable(&Aborter::new().run(work).debounce(second));
    spawnable(&pending::<()>().abortable(signal.clone()));
    spawnable(&stream::iter(0..1).abortable(signal.clone()).on_abort(|_| ready(())));
    spawnable(&stream::iter(0..1).until_aborted(signal.clone()));
    spawnable(&stream::iter(0..1).debounce(second));
    spawnable(&stream::iter(0..1).switch_map(|_, _| ready(())));
    spawnable(&AbortableIo::new(Vec::<u8>::new(), signal.clone()));
    spawnable(&pending::<()>().abortable(signal.clone()).prefer_ready());
    #[cfg(feature = "combinators")]
    spawnable(&signal.race(0..1, move |_, signal| work(signal)).limit(1).drain(second));
    #[cfg(feature = "combinators")]
    spawnable(&signal.all(0..1, move |_, signal| work(signal)));
}

#[test]
#[cfg(feature = "combinators")]
fn a_combinator_that_can_hold_a_panic_is_still_shareable() {
    spawnable(&AbortSignal::never().race(0..1, |_, _| ready(())).drain(Duration::MAX));
}

/// Compiles only for a value that isn't `Send`: for any other, `Marker` is ambiguous.
fn not_send<T: MaybeSend<Marker>, Marker>(_: &T) {}
trait MaybeSend<Marker> {}
impl<T> MaybeSend<()> for T {}
impl<T: Send> MaybeSend<bool> for T {}

#[test]
fn local_work_stays_local() {
    not_send(&ManualClock::new().enter());
    not_send(&Aborter::new().run(|_| ready(Rc::new(()))));
    not_send(&ready(Rc::new(())).abortable(AbortSignal::never()));
}

#[test]
fn errors_and_signals_are_one_word() {
    assert_eq!(size_of::<Result<(), AbortError>>(), size_of::<usize>());
    assert_eq!(size_of::<AbortSignal>(), size_of::<usize>());
}

/// Compiles only while a lifetime in the type of an operation's work can be shortened.
#[test]
fn work_is_covariant() {
    type Both<'a> = (Operation<Run<(), Ready<&'a str>>>, Operation<TryRun<(), Ready<&'a str>>>);

    let _: for<'a> fn(Both<'static>, &'a ()) -> Both<'a> = |operations, _| operations;
}
