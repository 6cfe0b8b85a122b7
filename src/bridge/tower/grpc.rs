//! The parts of gRPC's protocol that the layer speaks: its content type, timeout and status.

use core::time::Duration;
use std::boxed::Box;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::error::AbortError;

const MEDIA_TYPE: &str = "application/grpc";
static TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");

const DEADLINE_EXCEEDED: &str = "4";
const UNAVAILABLE: &str = "14";

/// Which of gRPC's protocols a request or a response speaks.
pub(super) enum Dialect {
    Native,
    /// gRPC-Web, with this content type. It has no HTTP trailers.
    Web(Box<HeaderValue>),
}

impl Dialect {
    #[inline]
    pub(super) fn of(headers: &HeaderMap) -> Option<Self> {
        let content_type = headers.get(CONTENT_TYPE)?;
        let rest = strip_prefix(content_type.as_bytes(), MEDIA_TYPE)?;
        let is_end =
            |rest: &[u8]| matches!(rest.trim_ascii_start().first(), None | Some(b'+' | b';'));
        if is_end(rest) {
            return Some(Self::Native);
        }
        let is_web =
            ["-web", "-web-text"].iter().any(|it| strip_prefix(rest, it).is_some_and(is_end));
        is_web.then(|| Self::Web(Box::new(content_type.clone())))
    }

    /// The headers of a reply that is nothing but the status of an aborted call.
    pub(super) fn status_only(&self, error: &AbortError) -> HeaderMap {
        let content_type = match self {
            Self::Native => HeaderValue::from_static(MEDIA_TYPE),
            Self::Web(content_type) => HeaderValue::clone(content_type),
        };
        let mut headers = trailers(error);
        headers.insert(CONTENT_TYPE, content_type);
        headers
    }
}

/// What follows `prefix` in `text`, in whichever case that is written.
fn strip_prefix<'a>(text: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
}

/// The shortest of the `grpc-timeout` headers that are well formed.
#[inline]
pub(super) fn timeout(headers: &HeaderMap) -> Option<Duration> {
    // Most requests have none, and this finds that out in less time.
    headers.get(&TIMEOUT)?;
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
