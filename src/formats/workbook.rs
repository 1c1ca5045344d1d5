//! The worksheets of an xlsx file as records, a cell at a time.

use std::fmt::Write;
use std::io::{BufRead, BufReader, Cursor};

use bytes::Bytes;
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::Record;
use crate::error::{Context, Error, Result, catch_panic};
use crate::limits;
use crate::storage::Object;

const DAMAGED: &str = "read it as an xlsx workbook (is it cut off, damaged or in another format?)";
/// The most that a worksheet can have.
const COLUMNS: u32 = 16_384;

pub struct Workbook<'a> {
    object: &'a Object,
    book: Xlsx<Cursor<Bytes>>,
}

impl<'a> Workbook<'a> {
    pub fn open(object: &'a Object) -> Result<Self> {
        let past = |what| {
            Error::file(&object.path, format!("is past the limit of {what}; save it as CSV"))
        };
        if object.size > limits::WORKBOOK_BYTES {
            return Err(past(format!("{} MB for a workbook", limits::WORKBOOK_BYTES >> 20)));
        }
        let bytes = object.bytes(0..object.size)?;
        if let Some(what) = excess(&bytes).on(&object.path, DAMAGED)? {
            return Err(past(what));
        }
        Ok(Self { object, book: guarded(object, || Xlsx::new(Cursor::new(bytes)))? })
    }

    /// Each worksheet's name, and whether it is shown.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = self.book.sheets_metadata().iter();
        let sheets = sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    pub fn counts_from_1904(&self) -> bool {
        self.book.has_1904_epoch()
    }

    /// Hands `take` each row that holds something, for as long as it returns `true`.
    pub fn read(
        &mut self,
        sheet: &str,
        mut take: impl FnMut(&Record) -> Result<bool>,
    ) -> Result<bool> {
        let (object, book) = (self.object, &mut self.book);
        let mut cells = guarded(object, move || book.worksheet_cells_reader(sheet))?;
        let mut record = Record::default();
        let mut finish = |record: &Record| if record.width() > 0 { take(record) } else { Ok(true) };
        while let Some(cell) = guarded(object, || cells.next_cell())? {
            let (row, column) = cell.get_position();
            let line = u64::from(row) + 1;
            if matches!(cell.get_value(), DataRef::Empty) {
                continue;
            }
            if (line, column as usize) < (record.line, record.len()) || column >= COLUMNS {
                return Err("its cells are out of order").on(&object.path, DAMAGED);
            }
            if line > record.line {
                if !finish(&record)? {
                    return Ok(false);
                }
                record.begin(line);
            }
            push(&mut record, column as usize, cell.get_value());
            if record.text.len() > limits::ROW_BYTES {
                let most = limits::ROW_BYTES >> 20;
                let message = format!("row {line}: is past the limit of {most} MB for a row");
                return Err(Error::file(&object.path, message));
            }
        }
        finish(&record)
    }
}

fn push(record: &mut Record, column: usize, value: &DataRef) {
    let (start, text) = (record.text.len(), &mut record.text);
    let _ = match value {
        DataRef::Int(number) => write!(text, "{number}"),
        DataRef::Float(number) => write!(text, "{number}"),
        DataRef::Bool(flag) => write!(text, "{flag}"),
        DataRef::SharedString(own) => text.write_str(own),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => {
            text.write_str(own)
        }
        // Past the year 9999 it is no date, and must not pass for an amount either.
        DataRef::DateTime(time) if !(0.0..2_957_000.0).contains(&time.as_f64()) => {
            write!(text, "date {}", time.as_f64())
        }
        DataRef::DateTime(time) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            write!(text, "{year:04}-{month:02}-{day:02}")
        }
        DataRef::Error(error) => write!(text, "{error}"),
        DataRef::Empty => Ok(()),
    };
    record.fields.resize(column, 0..0);
    record.fields.push(start..record.text.len());
    record.numbers.resize(column, false);
    record.numbers.push(matches!(value, DataRef::Int(_) | DataRef::Float(_)));
}

/// The limit that a workbook passes once it is unpacked, if any. Its parts are unpacked to see,
/// because the sizes that they declare may be false.
fn excess(bytes: &[u8]) -> zip::result::ZipResult<Option<String>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let (mut all, mut held) = (0, 0);
    for at in 0..archive.len() {
        let part = archive.by_index(at)?;
        let name = part.name()?.to_ascii_lowercase();
        if !name.ends_with(".xml") && !name.ends_with(".rels") {
            continue;
        }
        let is_held = ["sharedstrings", "styles", "workbook"].iter().any(|own| name.contains(own));
        let (mut part, mut run) = (BufReader::with_capacity(1 << 16, part), 0);
        while let chunk @ [_, ..] = part.fill_buf()? {
            let length = chunk.len();
            run = memchr::memrchr(b'<', chunk).map_or(run + length, |last| length - last);
            all += length;
            held += if is_held { length } else { 0 };
            part.consume(length);
            for (size, most, what) in [
                (all, limits::UNPACKED_BYTES, "an unpacked workbook"),
                (held, limits::SHARED_TEXT_BYTES, "a workbook's text and styles"),
                (run, limits::ROW_BYTES, "a row"),
            ] {
                if size > most {
                    return Ok(Some(format!("{} MB for {what}", most >> 20)));
                }
            }
        }
    }
    Ok(None)
}

fn guarded<T>(object: &Object, read: impl FnOnce() -> Result<T, calamine::XlsxError>) -> Result<T> {
    catch_panic(read).on(&object.path, DAMAGED)?.on(&object.path, DAMAGED)
}
