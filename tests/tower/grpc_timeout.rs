//! Reading the `grpc-timeout` header.

use std::time::Duration;

use aborter::tower::AbortLayer;
use aborter::{AbortGroup, ManualClock, Timer};
use http::HeaderValue;

use crate::HOUR;
use crate::by_hand::{grpc_request, now, unanswered};
use crate::support::{ms, poll};

/// The time that a request with these headers is given.
fn allowed<T: Timer + Clone>(layer: &AbortLayer<T>, values: &[&[u8]]) -> Option<Duration> {
    let request = values.iter().fold(grpc_request(), |it, &value| it.header("grpc-timeout", value));
    let (signal, mut future) = unanswered(layer, request);
    let Some(signal) = signal else {
        assert_eq!(now(&mut future).unwrap().headers()["grpc-status"], "4");
        return Some(Duration::ZERO);
    };
    _ = poll(&mut future);
    signal.remaining()
}

fn in_virtual_time(timeout: Option<Duration>) -> AbortLayer<ManualClock> {
    AbortLayer::new(&AbortGroup::new()).timeout(timeout).timer(ManualClock::new())
}

#[test]
fn each_unit_sets_a_timeout() {
    let layer = in_virtual_time(None);
    let cases = [
        ("2H", 2 * HOUR),
        ("2M", Duration::from_secs(120)),
        ("2S", Duration::from_secs(2)),
        ("2m", ms(2)),
        ("2u", Duration::from_micros(2)),
        ("2n", Duration::from_nanos(2)),
        ("00000010m", ms(10)),
        ("99999999H", 99_999_999 * HOUR),
        ("0n", Duration::ZERO),
    ];
    for (value, expected) in cases {
        assert_eq!(allowed(&layer, &[value.as_bytes()]), Some(expected), "{value}");
    }
}

#[test]
fn a_malformed_header_is_ignored() {
    let values =
        ["", "S", "5", "5s", "5h", "+5S", "-5S", "5 S", "5.0S", "5SS", "5ms", "000000001S", "٥S"];
    for timeout in [None, Some(HOUR)] {
        for value in values {
            assert_eq!(allowed(&in_virtual_time(timeout), &[value.as_bytes()]), timeout, "{value}");
        }
    }
}

#[test]
fn the_shortest_limit_wins() {
    let layer = in_virtual_time(Some(HOUR));
    assert_eq!(allowed(&layer, &[b"2H"]), Some(HOUR));
    assert_eq!(allowed(&layer, &[b"soon", b"9m", b"5m", b"2H"]), Some(ms(5)));
}

/// Mostly digits and a unit, so that many values are well formed and many are nearly so.
fn random_value(random: &mut fastrand::Rng) -> Vec<u8> {
    let mut value: Vec<u8> = (0..random.usize(..12)).map(|_| random.u8(b'0'..=b'9')).collect();
    value.extend(random.choice(*b"HMSmunhs"));
    for _ in 0..random.usize(..4).saturating_sub(1) {
        let byte = if random.bool() { random.u8(..) } else { random.choice(*b"+- .9S").unwrap() };
        value.insert(random.usize(..=value.len()), byte);
    }
    value.retain(|&byte| HeaderValue::from_bytes(&[byte]).is_ok());
    value
}

/// The protocol's grammar, read another way than the layer reads it.
fn meaning(value: &[u8]) -> Option<Duration> {
    let nanos = [("H", 3600e9), ("M", 60e9), ("S", 1e9), ("m", 1e6), ("u", 1e3), ("n", 1.0)];
    let text =
        std::str::from_utf8(value).ok().filter(|it| it.len() <= 9 && !it.starts_with('+'))?;
    nanos.into_iter().find_map(|(unit, nanos)| {
        Some(Duration::from_nanos(nanos as u64) * text.strip_suffix(unit)?.parse().ok()?)
    })
}

#[tokio::test]
async fn no_value_panics_or_lengthens_the_timeout() {
    let mut well_formed = 0;
    for seed in 0..20_000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let values: Vec<_> = (0..random.usize(1..3)).map(|_| random_value(&mut random)).collect();
        let values: Vec<&[u8]> = values.iter().map(Vec::as_slice).collect();
        let own = random.bool().then(|| Duration::from_nanos(1 << random.u32(..63)));
        let asked = values.iter().filter_map(|value| meaning(value)).min();
        well_formed += usize::from(asked.is_some());

        let expected = own.into_iter().chain(asked).min();
        assert_eq!(allowed(&in_virtual_time(own), &values), expected, "seed {seed}");
        let layer = AbortLayer::new(&AbortGroup::new()).timeout(own);
        for real in [allowed(&layer, &values), allowed(&layer.timer(tokio::time::sleep), &values)] {
            assert!(real.is_some() == expected.is_some() && real <= expected, "seed {seed}");
        }
    }
    assert!((4_000..16_000).contains(&well_formed), "{well_formed} cases were well formed");
}

/// tonic's server times the same header around the layer, and reports `CANCELLED`. Its timer may
/// wake the task just before our clock gets to the request's timeout.
#[test]
fn a_poll_that_comes_before_the_clock_finds_the_timeout_due() {
    let clock = ManualClock::new();
    let _entered = clock.enter();
    let other_timer = clock.timeout(ms(5));
    let layer = AbortLayer::new(&AbortGroup::new());
    let (signal, mut future) = unanswered(&layer, grpc_request().header("grpc-timeout", "5m"));
    assert!(poll(&mut future).is_pending());

    let (sender, status) = std::sync::mpsc::channel();
    let _poll = other_timer.on_abort(move |_| {
        assert!(!signal.unwrap().is_aborted());
        sender.send(now(&mut future).unwrap().headers()["grpc-status"].clone()).unwrap();
    });
    clock.advance(ms(5));
    assert_eq!(status.try_recv().unwrap(), "4");
}
