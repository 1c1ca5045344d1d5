//! The bytes of a row group's columns, as the decoder asks for them.

use std::fs::File;
use std::io::{BufRead, Read};

use bytes::{Buf, Bytes};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

/// A page may always be this large, because some writers understate their columns' sizes.
const ANY_PAGE_BYTES: u64 = 1 << 26;

pub enum ChunkBytes {
    File(File),
    /// Some ranges of the file, by their starts.
    Held(Vec<(u64, Bytes)>),
}

pub struct Chunks {
    pub store: ChunkBytes,
    pub file_bytes: u64,
    /// The largest column's size once it is unpacked, by the footer.
    pub column_bytes: u64,
}

/// The bytes that are held from `start` on, of which there must be `least`.
fn held(ranges: &[(u64, Bytes)], start: u64, least: usize) -> Result<Bytes, ParquetError> {
    let rest = |(first, bytes): &(u64, Bytes)| {
        let skipped = usize::try_from(start.checked_sub(*first)?).ok()?;
        (bytes.len().checked_sub(skipped)? >= least).then(|| bytes.slice(skipped..))
    };
    ranges.iter().find_map(rest).ok_or_else(|| ParquetError::EOF("a page leaves its column".into()))
}

/// A page header's next field, if it is an integer with the next number: in Thrift's compact form,
/// the byte 0x15 and a zigzag varint.
fn next_integer(header: &mut &[u8]) -> Option<u64> {
    let rest = header.strip_prefix(&[0x15])?;
    let (digits, after) =
        rest.split_at(rest.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1);
    *header = after;
    Some(digits.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)) >> 1)
}

impl Chunks {
    /// The decoder sets aside as much memory as a page's header asks for, and a refusal would abort the
    /// process.
    fn check(&self, mut header: &[u8]) -> Result<(), ParquetError> {
        const DICTIONARY: u64 = 2;
        let [kind, unpacked, _packed, _checksum] = [(); 4].map(|()| next_integer(&mut header));
        let values = header.split_first().and_then(|(_, mut inner)| next_integer(&mut inner));
        let is_sound = unpacked <= Some(self.column_bytes.max(ANY_PAGE_BYTES))
            && (kind != Some(DICTIONARY) || values <= unpacked.map(|bytes| 8 * bytes));
        is_sound
            .then_some(())
            .ok_or_else(|| ParquetError::General("a page's size is impossible".into()))
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.file_bytes
    }
}

impl ChunkReader for Chunks {
    type T = Box<dyn Read>;

    /// The decoder asks for this at the start of each page.
    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut page: Box<dyn BufRead> = match &self.store {
            ChunkBytes::File(file) => Box::new(file.get_read(start)?),
            ChunkBytes::Held(ranges) => Box::new(held(ranges, start, 1)?.reader()),
        };
        self.check(page.fill_buf()?)?;
        Ok(Box::new(page))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        match &self.store {
            ChunkBytes::File(file) => file.get_bytes(start, length),
            ChunkBytes::Held(ranges) => Ok(held(ranges, start, length)?.slice(..length)),
        }
    }
}
