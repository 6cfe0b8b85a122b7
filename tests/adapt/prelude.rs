//! The prelude's methods resolve with another crate's extension traits in scope, and the reverse.

macro_rules! beside {
    ($name:ident: $($traits:path),+) => {
        #[tokio::test]
        async fn $name() {
            use aborter::prelude::*;
            $(#[allow(unused_imports, reason = "being in scope is the test")] use $traits as _;)+

            let signal = aborter::AbortSignal::never();
            assert_eq!(std::future::ready(1).abortable(&signal).await, Ok(1));
            assert_eq!((1..).until_aborted(&signal).abortable(&signal).next(), Some(Ok(1)));
            let items = futures_lite::stream::iter([1, 2])
                .until_aborted(&signal)
                .debounce(crate::support::ms(1000))
                .switch_map(|n, _| std::future::ready(n))
                .map(|n| n * 10)
                .abortable(&signal);
            assert_eq!(std::pin::pin!(items).next().await, Some(Ok(20)));
        }
    };
}

beside!(futures_lite: futures_lite::FutureExt, futures_lite::StreamExt);
beside!(futures_util: futures::FutureExt, futures::TryFutureExt, futures::StreamExt,
    futures::TryStreamExt, futures::SinkExt);
beside!(tokio_stream: tokio_stream::StreamExt, tokio_util::future::FutureExt);

#[test]
fn a_future_that_is_also_a_stream_works_with_the_trait_named() {
    use aborter::{AbortFutureExt, AbortSignal, AbortStreamExt};
    use futures_lite::{future, stream};

    let (signal, timer) = (AbortSignal::aborted_with("stop"), async_io::Timer::never);
    assert!(future::block_on(AbortFutureExt::abortable(timer(), &signal)).is_err());
    assert_eq!(stream::block_on(AbortStreamExt::abortable(timer(), &signal)).count(), 1);
}
