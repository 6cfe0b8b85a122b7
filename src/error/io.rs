use std::io;

use super::AbortError;

/// The kind is `TimedOut` for a timeout, and `Other` for the rest. It is never `Interrupted`,
/// which `read_exact` and `write_all` would retry for ever.
impl From<AbortError> for io::Error {
    fn from(error: AbortError) -> Self {
        let kind = if error.is_timeout() { io::ErrorKind::TimedOut } else { io::ErrorKind::Other };
        Self::new(kind, error)
    }
}
