//! Bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result, bail};
use crate::text::quoted;

/// Decodes by the byte-order mark, else as UTF-8 if it is valid, else by `label` or as Windows-1252.
/// The last can only misspell a header, since numbers and dates are the same in every such code page.
pub fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<Cow<'a, str>> {
    match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => return utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => return utf32(rest, u32::from_be_bytes),
        _ => {}
    }
    let (encoding, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        (None, [1..=255, 0, 1..=255, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=255, 0, 1..=255, ..]) => (UTF_16BE, bytes),
        (None, _) if std::str::from_utf8(bytes).is_ok() => (UTF_8, bytes),
        (None, _) => (label.map_or(Ok(WINDOWS_1252), named)?, bytes),
    };
    let (text, damaged) = encoding.decode_without_bom_handling(body);
    if let Some(at) = text.find('\0').or_else(|| damaged.then(|| text.find('\u{fffd}')).flatten()) {
        let line = text[..at].matches('\n').count() + 1;
        bail!("line {line}: this is not {} text; save the file again as UTF-8, or set data.encoding", encoding.name());
    }
    Ok(text)
}

fn named(label: &str) -> Result<&'static Encoding> {
    Encoding::for_label(label.as_bytes()).ok_or_else(|| {
        Error::new(format!("data.encoding: {} is not an encoding; write a name like \"windows-1250\"", quoted(label)))
    })
}

fn utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> Result<Cow<'static, str>> {
    let (words, rest) = bytes.as_chunks::<4>();
    let text: Option<String> = words.iter().map(|bytes| char::from_u32(word(*bytes))).collect();
    text.filter(|_| rest.is_empty())
        .map(Cow::Owned)
        .ok_or_else(|| Error::new("this is not UTF-32 text; save the file again as UTF-8"))
}
