//! A workbook's archive, from which only so much can be unpacked.

use std::collections::HashMap;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

/// The most that a workbook may unpack to.
pub const MAX_UNPACKED_BYTES: u64 = 256 << 20;
const MAX_PARTS: usize = 10_000;

/// Why an archive is no workbook, as the cause of an error.
pub fn unreadable(error: impl std::fmt::Display) -> String {
    format!("it is a zip archive, but not a readable .xlsx workbook: {error}")
}

/// Why a workbook is refused for its size, as the cause of an error.
pub fn too_large() -> String {
    format!(
        "it unpacks to more than the limit of {} MiB or {MAX_PARTS} parts",
        MAX_UNPACKED_BYTES >> 20
    )
}

/// An archive whose reads fail once the parts opened add up to [`MAX_UNPACKED_BYTES`].
///
/// Any number of sheets can share one part, so a part counts each time that it is opened.
pub struct LimitedArchive<'a> {
    bytes: Cursor<&'a [u8]>,
    /// What each part unpacks to, by where its data begins.
    sizes: HashMap<u64, u64>,
    bytes_left: u64,
}

impl<'a> LimitedArchive<'a> {
    /// Unpacks every part to nowhere, since the sizes that an archive states may be false.
    pub fn new(bytes: &'a [u8]) -> Result<Self, String> {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
        if archive.len() > MAX_PARTS {
            return Err(too_large());
        }

        let mut bytes_left = MAX_UNPACKED_BYTES;
        let mut sizes = HashMap::new();
        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(unreadable)?;
            if part.size() > bytes_left {
                return Err(too_large());
            }

            let start = part.data_start().unwrap_or_default();
            let size =
                io::copy(&mut part.take(bytes_left + 1), &mut io::sink()).map_err(unreadable)?;
            bytes_left = bytes_left.checked_sub(size).ok_or_else(too_large)?;
            *sizes.entry(start).or_default() += size;
        }

        Ok(Self {
            bytes: Cursor::new(bytes),
            sizes,
            bytes_left: MAX_UNPACKED_BYTES,
        })
    }
}

impl Read for LimitedArchive<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let opened = self.sizes.get(&self.bytes.position()).copied().unwrap_or(0);
        self.bytes_left = self
            .bytes_left
            .checked_sub(opened)
            .ok_or_else(|| io::Error::other(too_large()))?;
        self.bytes.read(buffer)
    }
}

impl Seek for LimitedArchive<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}
