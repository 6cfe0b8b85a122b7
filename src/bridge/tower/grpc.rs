//! The parts of gRPC's protocol that the layer speaks: its content type, timeout and status.

use core::time::Duration;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::error::AbortError;

const MEDIA_TYPE: &str = "application/grpc";
static TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");

const DEADLINE_EXCEEDED: &str = "4";
const UNAVAILABLE: &str = "14";

/// Whether these are the headers of a gRPC call. gRPC-Web is left out: it has no HTTP trailers.
#[inline]
pub(super) fn is_call(headers: &HeaderMap) -> bool {
    let parts =
        headers.get(CONTENT_TYPE).and_then(|it| it.as_bytes().split_at_checked(MEDIA_TYPE.len()));
    parts.is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(MEDIA_TYPE.as_bytes())
            && matches!(rest.trim_ascii_start().first(), None | Some(b'+' | b';'))
    })
}

/// The shortest of the `grpc-timeout` headers that are well formed.
#[inline]
pub(super) fn timeout(headers: &HeaderMap) -> Option<Duration> {
    headers.get_all(&TIMEOUT).iter().filter_map(|value| parse_timeout(value.as_bytes())).min()
}

/// Parses a `grpc-timeout` value: one to eight digits, and then a unit. The protocol asks for a
/// positive number, but tonic's client sends zero once its time is up, so zero is accepted too.
fn parse_timeout(value: &[u8]) -> Option<Duration> {
    let (unit, digits) = value.split_last()?;
    if !(1..=8).contains(&digits.len()) || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let count = digits.iter().fold(0, |count, digit| count * 10 + u64::from(digit - b'0'));
    match unit {
        b'H' => Some(Duration::from_secs(count * 3600)),
        b'M' => Some(Duration::from_secs(count * 60)),
        b'S' => Some(Duration::from_secs(count)),
        b'm' => Some(Duration::from_millis(count)),
        b'u' => Some(Duration::from_micros(count)),
        b'n' => Some(Duration::from_nanos(count)),
        _ => None,
    }
}

/// The trailers that end an aborted call. They hold none of the error's text.
pub(super) fn trailers(error: &AbortError) -> HeaderMap {
    let status = if error.is_timeout() { DEADLINE_EXCEEDED } else { UNAVAILABLE };
    let status = (HeaderName::from_static("grpc-status"), HeaderValue::from_static(status));
    HeaderMap::from_iter([status])
}

/// The headers of a reply that is nothing but the status of an aborted call.
pub(super) fn trailers_only(error: &AbortError) -> HeaderMap {
    let mut headers = trailers(error);
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
    headers
}
