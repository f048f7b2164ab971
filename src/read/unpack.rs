//! Opens zip and gzip, within the limits on unpacked size.

use std::io::{Cursor, Read};

use super::{limits, spreadsheet};
use crate::error::{Result, Within};
use crate::text::plain;

type Visit<'a> = dyn FnMut(&str, &[u8]) -> Result<()> + 'a;

/// Calls `visit` with the name and bytes of the file itself, or of each file packed in it.
pub fn each_member(name: &str, bytes: &[u8], visit: &mut Visit<'_>) -> Result<()> {
    Unpacker { unpacked: 0, visit }.open(name, bytes, 0)
}

struct Unpacker<'a, 'b> {
    unpacked: usize,
    visit: &'a mut Visit<'b>,
}

const DAMAGED: &str = "the archive is damaged or incomplete, so download it again";

impl Unpacker<'_, '_> {
    fn open(&mut self, name: &str, bytes: &[u8], depth: usize) -> Result<()> {
        let place = plain(name);
        limits::ARCHIVE_NESTING.check(depth).within(&place)?;
        if bytes.starts_with(&[0x1f, 0x8b]) {
            let inner = self.inflate(flate2::read::MultiGzDecoder::new(bytes)).within(&place)?;
            return self.open(name.strip_suffix(".gz").unwrap_or(name), &inner, depth + 1);
        }
        if !bytes.starts_with(b"PK\x03\x04") || spreadsheet::is_workbook(bytes) {
            return (self.visit)(name, bytes);
        }
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).within(DAMAGED).within(&place)?;
        limits::ARCHIVE_MEMBERS.check(archive.len()).within(&place)?;
        for index in 0..archive.len() {
            let member = archive.by_index(index).within(DAMAGED).within(&place)?;
            let inner_name = String::from_utf8_lossy(member.name_raw()).into_owned();
            if member.is_dir()
                || inner_name.split('/').any(|part| part.starts_with("._") || part == "__MACOSX" || part == ".DS_Store")
            {
                continue;
            }
            limits::UNPACKED_BYTES.check(self.unpacked.saturating_add(member.size() as usize)).within(&place)?;
            let inner = self.inflate(member).within(&place)?;
            self.open(&format!("{name}/{inner_name}"), &inner, depth + 1)?;
        }
        Ok(())
    }

    /// Counts what really comes out, since an archive can lie about its sizes.
    fn inflate(&mut self, reader: impl Read) -> Result<Vec<u8>> {
        let room = limits::UNPACKED_BYTES.most - self.unpacked;
        let mut bytes = Vec::new();
        reader.take(room as u64 + 1).read_to_end(&mut bytes).within(DAMAGED)?;
        self.unpacked += bytes.len();
        limits::UNPACKED_BYTES.check(self.unpacked)?;
        Ok(bytes)
    }
}
