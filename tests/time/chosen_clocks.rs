//! Every call that names no timer, under both clocks that a thread can choose.

use std::convert::Infallible;
use std::future::{pending, ready};
use std::pin::{Pin, pin};
use std::thread;
use std::time::{Duration, Instant};

use aborter::prelude::*;
use aborter::tower::AbortLayer;
use aborter::{AbortController, AbortGroup, AbortSignal, Aborter, ManualClock};
use futures_lite::{StreamExt, stream};
use http::{Request, Response};
use http_body_util::{BodyExt, StreamBody};
use tower::{Layer, ServiceExt, service_fn};

use crate::HOUR;
use crate::support::poll;

type Case = Pin<Box<dyn Future<Output = ()>>>;

/// Futures that each take an hour of the default clock. `now` is that clock's instant.
fn cases(now: fn() -> Instant) -> Vec<(&'static str, Case)> {
    macro_rules! cases {
        ($($case:expr),* $(,)?) => {
            vec![$((stringify!($case), Box::pin(async move { _ = $case }) as Case)),*]
        };
    }
    let (never, hang) = (AbortSignal::never, |_| pending::<()>());
    let stopped = || AbortSignal::aborted_with("stop");
    let trickle = || stream::once(()).chain(stream::pending());
    let layer = || AbortLayer::new(&AbortGroup::new());
    let unanswered = || service_fn(|_| pending::<Result<Response<String>, Infallible>>());
    let stalls = || {
        let frames = stream::pending::<Result<http_body::Frame<&[u8]>, Infallible>>;
        service_fn(move |_| ready(Ok::<_, Infallible>(Response::new(StreamBody::new(frames())))))
    };
    cases![
        AbortSignal::timeout(HOUR).aborted().await,
        never().with_timeout(HOUR).aborted().await,
        never().with_deadline(now() + HOUR).aborted().await,
        stopped().with_grace(HOUR).aborted().await,
        {
            let controller = AbortController::new();
            (controller.abort_after(HOUR), controller.aborted().await)
        },
        never().sleep(HOUR).await,
        aborter::run(hang).timeout(HOUR).await,
        aborter::run(hang).timeout_with(HOUR, "slow").await,
        aborter::run(|_| ready(())).delay(HOUR).await,
        Aborter::new().run(|_| ready(())).debounce(HOUR).await,
        aborter::run(hang).timeout(Duration::ZERO).grace(HOUR).await,
        never()
            .race([true, false], |wins, _| async move {
                if !wins {
                    pending().await
                }
            })
            .drain(HOUR)
            .await,
        pin!(trickle().debounce(HOUR)).next().await,
        pin!(trickle().debounce(9 * HOUR).max_wait(HOUR)).next().await,
        layer().timeout(HOUR).layer(unanswered()).oneshot(Request::new(())).await,
        {
            let service = layer().body_idle_timeout(HOUR).layer(stalls());
            service.oneshot(Request::new(())).await.unwrap().collect().await
        },
    ]
}

fn all_follow_tokios_paused_time() {
    let runtime = crate::tokio_time::paused_runtime();
    runtime.block_on(async {
        aborter::follow_tokio_time();
        for (name, case) in cases(|| tokio::time::Instant::now().into_std()) {
            let start = tokio::time::Instant::now();
            tokio::time::timeout(2 * HOUR, case).await.expect(name);
            assert_eq!(start.elapsed(), HOUR, "{name}");
        }
    });
}

fn all_follow_an_entered_clock() {
    let clock = ManualClock::new();
    let _entered = clock.enter();
    for (name, mut case) in cases(Instant::now) {
        assert!(poll(&mut case).is_pending(), "{name}");
        // `with_deadline` allows the real time that is left, which is a little under the hour.
        clock.advance(HOUR - HOUR / 60);
        assert!(poll(&mut case).is_pending(), "{name}");
        clock.advance(HOUR / 60);
        assert!(poll(&mut case).is_ready(), "{name}");
    }
}

#[test]
fn tests_side_by_side_each_keep_to_their_own_clock() {
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(all_follow_tokios_paused_time);
            scope.spawn(all_follow_an_entered_clock);
        }
    });
}

#[test]
#[cfg_attr(
    any(miri, aborter_emulated),
    ignore = "it starts its own binary, which Miri and QEMU can't"
)]
#[cfg(target_os = "linux")]
fn neither_choice_starts_the_system_clocks_thread() {
    crate::alone("chosen_clocks::neither_choice_starts_the_system_clocks_thread", &[], || {
        let before = crate::clock_thread::threads().len();
        all_follow_tokios_paused_time();
        all_follow_an_entered_clock();
        assert_eq!(crate::clock_thread::threads().len(), before);
    });
}
