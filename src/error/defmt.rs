use super::AbortError;

impl defmt::Format for AbortError {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=str}", self.initiator().event());
        if let Some(message) = self.message() {
            defmt::write!(f, ": {=str}", message);
        }
        let (file, line) = (self.location().file(), self.location().line());
        defmt::write!(f, " ({} at {=str}:{=u32})", self.initiator(), file, line);
    }
}
