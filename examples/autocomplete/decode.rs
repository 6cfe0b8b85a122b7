//! Turns the bytes of a word list into text, however an editor saved it.

use anyhow::{Result, anyhow, ensure};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

/// The text, and whether its encoding was a guess.
///
/// A byte-order mark decides the encoding. With none, the text is UTF-8 if it can be, and else
/// Windows-1252, which no file can mark.
pub fn decode(bytes: &[u8]) -> Result<(String, bool)> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| anyhow!("it looks like {}, but is damaged or cut short", encoding.name()))?;
    ensure!(
        !text.contains('\0'),
        "it has zero bytes, so it is not text, or is UTF-32, or is UTF-16 with no byte-order mark; \
         save it as UTF-8"
    );
    // The five bytes that Windows-1252 leaves out are decoded as control characters.
    let is_guess = encoding == WINDOWS_1252;
    ensure!(
        !(is_guess && text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c))),
        "it is neither UTF-8 nor Windows-1252; save it as UTF-8"
    );
    Ok((text.into_owned(), is_guess))
}

/// Windows-1252 is rarely valid UTF-8 by chance, so a file that mostly is must be damaged UTF-8.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid { UTF_8 } else { WINDOWS_1252 }
}
