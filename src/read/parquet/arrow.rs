//! What Arrow's writers note about a column beyond its Parquet type.
//!
//! The note is an IPC message in FlatBuffers. Arrow's own crates would add minutes to the build for these two facts.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parquet::file::metadata::FileMetaData;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Noted {
    /// A timestamp with a time zone, which the old INT96 type cannot say itself.
    Zoned,
    /// A length of time, which Parquet stores as a plain integer.
    Duration,
}

/// By column name. Without a readable note there are none.
pub fn notes(file: &FileMetaData) -> HashMap<String, Noted> {
    let read = || {
        let note = file.key_value_metadata()?.iter().find(|pair| pair.key == "ARROW:schema")?.value.as_ref()?;
        let bytes = BASE64_STANDARD.decode(note).ok()?;
        // The message follows its length, and in newer files a marker before that.
        let message = Place { bytes: bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?, at: 0 }.follow()?;
        let fields = message.field(2)?.follow()?.field(1)?.follow()?;
        let each = (1..=fields.number::<4>()?).map_while(|i| fields.moved(4 * i).follow());
        Some(each.filter_map(noted).collect())
    };
    read().unwrap_or_default()
}

fn noted(field: Place<'_>) -> Option<(String, Noted)> {
    const TIMESTAMP: usize = 10;
    const DURATION: usize = 18;
    let noted = match field.field(2)?.number::<1>()? {
        TIMESTAMP if !field.field(3)?.follow()?.field(1)?.text()?.is_empty() => Noted::Zoned,
        DURATION => Noted::Duration,
        _ => return None,
    };
    Some((field.field(0)?.text()?, noted))
}

/// A position in a FlatBuffer.
#[derive(Clone, Copy)]
struct Place<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Place<'_> {
    fn moved(self, by: usize) -> Self {
        Self { at: self.at.saturating_add(by), ..self }
    }

    fn number<const BYTES: usize>(self) -> Option<usize> {
        let bytes = self.bytes.get(self.at..)?.first_chunk::<BYTES>()?;
        Some(bytes.iter().rev().fold(0, |sum, byte| sum << 8 | usize::from(*byte)))
    }

    fn follow(self) -> Option<Self> {
        Some(self.moved(self.number::<4>()?))
    }

    /// A field of the table that starts here; `None` if it is left out.
    fn field(self, index: usize) -> Option<Self> {
        let back = (self.number::<4>()? as u32).cast_signed() as isize;
        let (offsets, slot) = (Self { at: self.at.checked_add_signed(back.checked_neg()?)?, ..self }, 4 + 2 * index);
        let offset = (slot < offsets.number::<2>()?).then(|| offsets.moved(slot).number::<2>())??;
        (offset > 0).then(|| self.moved(offset))
    }

    fn text(self) -> Option<String> {
        let start = self.follow()?;
        Some(String::from_utf8_lossy(self.bytes.get(start.moved(4).at..)?.get(..start.number::<4>()?)?).into_owned())
    }
}
