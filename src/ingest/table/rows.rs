//! The rows under the header of a text file or worksheet, as batches of text.

use std::path::Path;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::StringBuilder;

use super::header::Header;
use super::wanted::{Layout, Role, Want, Wanted};
use super::{Raw, Rows, wide};
use crate::error::{Error, Result};
use crate::formats::{Format, Record, Sheet, date, number, text};
use crate::{limits, words};

pub struct File {
    pub sheet: Sheet,
    header: Record,
    /// The number of fields up to the last that has a name.
    named: usize,
    /// The number of fields that a row has, unless rows may stop short.
    fields: Option<usize>,
    is_open_ended: bool,
    /// In a wide triangle, the columns that could be ages whose headings were lost.
    gaps: Vec<usize>,
}

impl File {
    pub fn open(path: &Path, header: Header, wanted: &Wanted) -> Result<(Self, Layout)> {
        let Header { sheet, names, below } = header;
        let first_value = |at| below.iter().map(|row| row.get(at)).find(|value| !value.is_empty());
        let layout = wanted.layout(path, &names.iter().collect::<Vec<_>>(), first_value)?;
        // The rows may have a delimiter after their last field where the header has none, or the
        // reverse, but then all of them do.
        let is_complete = |row: &&Record| (row.width()..=row.len()).contains(&names.width());
        let is_alike = below.iter().take(20).any(|row| row.len() == names.len());
        let fields =
            below.first().filter(is_complete).filter(|_| !is_alike).unwrap_or(&names).len();
        let is_ragged = wanted.is_wide()
            || (wanted.is_open_ended && wide::has_ages(&names.iter().collect::<Vec<_>>()));
        let fields = (sheet.delimiter().is_some() && !is_ragged).then_some(fields);
        let gaps = wide::gaps(&layout, |at| names.get(at));
        Ok((
            Self {
                sheet,
                named: names.width(),
                header: names,
                fields,
                gaps,
                is_open_ended: wanted.is_open_ended,
            },
            layout,
        ))
    }

    pub fn read(
        &self,
        path: &Path,
        columns: &[(usize, Want)],
        format: &Format,
        mut take: impl FnMut(Raw) -> Result<bool>,
    ) -> Result<bool> {
        let mut batch = Gathered::new(columns.len());
        let is_whole = self.sheet.read(|record| {
            if record.line <= self.header.line || self.is_furniture(record, columns) {
                return Ok(true);
            }
            let fault = |cause| Error::file(path, format!("row {}{cause}", record.line));
            self.check_width(record).map_err(fault)?;
            for (builder, (field, want)) in batch.columns.iter_mut().zip(columns) {
                let value = self.value(record, *field, want.role, format).map_err(|cause| {
                    let (name, value) = (self.header.get(*field), record.get(*field));
                    fault(format!(", column `{name}`, value `{}`: {cause}", words::clipped(value)))
                })?;
                batch.is_guessed |= record.is_guessed && !value.is_ascii();
                batch.bytes += value.len();
                if want.role == Role::Number && record.is_number(*field) && value.contains('.') {
                    // With an exponent, a stored number reads the same whatever the decimal mark.
                    builder.append_value(format!("{value}e0"));
                } else {
                    builder.append_value(value);
                }
            }
            batch.lines.push(record.line);
            let is_full =
                batch.lines.len() == limits::BATCH_ROWS || batch.bytes > limits::ROW_BYTES;
            if is_full { take(batch.finish()) } else { Ok(true) }
        })?;
        Ok(is_whole && (batch.lines.is_empty() || take(batch.finish())?))
    }

    fn value<'a>(
        &self,
        record: &'a Record,
        field: usize,
        role: Role,
        format: &Format,
    ) -> Result<&'a str, String> {
        // A merged name or date belongs to each of its rows. A merged amount would count several times.
        let is_amount = role == Role::Number
            || (self.is_open_ended
                && role == Role::Claim
                && record.raw(field).is_empty()
                && number::read(record.shown(field)).readings != [None; 2]);
        let raw = if is_amount { record.raw(field) } else { record.shown(field) };
        let value = text::trimmed(raw);
        let is_garbled = || match format.encoding {
            Some(_) => record.is_guessed || raw.contains('\u{fffd}'),
            None => record.is_guessed && !text::looks_western(raw),
        };
        if is_garbled() && !raw.is_ascii() {
            return Err(format!(
                "the text is not in the encoding that was expected; save the file as UTF-8, or name \
                 its code page in {}, such as windows-1250, windows-1251, gbk or shift_jis",
                format.setting("encoding")
            ));
        }
        let is_serial = || {
            record.is_number(field) && value.split('.').next().is_some_and(|days| days.len() == 5)
        };
        match role {
            Role::Date | Role::Origin if self.sheet.counts_from_1904() && is_serial() => {
                Err("the workbook counts days from 1904, so a plain number could be either of two \
                     dates; format the column as dates"
                    .into())
            }
            _ if value.is_empty() => Ok(""),
            Role::Key | Role::Any => Ok(raw),
            Role::Number if value == "-" && raw.ends_with("  ") => Ok(raw),
            _ => Ok(value),
        }
    }

    /// A field too many or too few shifts the others, as when `1,234` is not in quotes.
    fn check_width(&self, record: &Record) -> Result<(), String> {
        let header = &self.header;
        let is_sound = match self.fields {
            Some(fields) => {
                let spills = || {
                    let first = record.get(self.named).as_bytes().first();
                    record.len() != header.len()
                        || (self.sheet.delimiter() == Some(b',')
                            && first.is_some_and(u8::is_ascii_digit))
                };
                record.len() == fields
                    && !(record.len() > self.named && record.width() > self.named && spills())
            }
            None => self.sheet.name().is_some() || record.width() <= header.len(),
        };
        if !is_sound {
            let (own, expected) = (words::count(record.len(), "field"), self.named);
            return Err(format!(
                " has {own}, but the header has {expected}; is the file cut off, is this a note, or \
                 does a value hold the delimiter without quotes?"
            ));
        }
        let is_amount = |at: &&usize| number::read(record.get(**at)).readings != [None; 2];
        match self.gaps.iter().find(is_amount) {
            Some(&at) => Err(format!(" has `{}` under no age", words::clipped(record.get(at)))),
            None => Ok(()),
        }
    }

    /// Whether a row repeats the header, or is labelled as a total and has no date or age of its own.
    fn is_furniture(&self, record: &Record, columns: &[(usize, Want)]) -> bool {
        let first = columns.first().map_or(0, |(field, _)| *field);
        if record.get(first) == self.header.get(first) && record.iter().eq(self.header.iter()) {
            return true;
        }
        let is_figure = |(field, want): &(usize, Want)| match want.role {
            Role::Date | Role::Number => record.raw(*field).ends_with(|c: char| c.is_ascii_digit()),
            role => matches!(role, Role::Key | Role::Claim),
        };
        if !self.is_open_ended && columns.iter().all(is_figure) {
            return false;
        }
        if self.is_open_ended {
            return record.iter().find(|field| !field.is_empty()).is_some_and(text::is_total);
        }
        let is_label =
            |field: &str| field.contains(char::is_alphabetic) && text::speaks_of_total(field);
        let fields = |role| {
            columns
                .iter()
                .filter(move |(_, want)| want.role == role)
                .map(|(field, _)| record.get(*field))
        };
        // A sum that runs across the whole row adds up the years too.
        let is_sum = |origin: &str| {
            (5..8).contains(&origin.len())
                && origin.parse::<u32>().is_ok()
                && date::origin_label(origin).is_none()
        };
        let is_blank = |date: &str| date.is_empty() || is_label(date);
        let is_undated = fields(Role::Date).chain(fields(Role::Origin)).next().is_some()
            && fields(Role::Date).all(is_blank)
            && fields(Role::Origin).all(|origin| is_blank(origin) || is_sum(origin));
        (is_undated && record.iter().any(is_label)) || fields(Role::Number).any(is_label)
    }
}

struct Gathered {
    columns: Vec<StringBuilder>,
    lines: Vec<u64>,
    bytes: usize,
    is_guessed: bool,
}

impl Gathered {
    fn new(columns: usize) -> Self {
        let columns = (0..columns).map(|_| StringBuilder::new()).collect();
        Self { columns, lines: Vec::new(), bytes: 0, is_guessed: false }
    }

    fn finish(&mut self) -> Raw {
        let Self { columns, lines, is_guessed, .. } =
            std::mem::replace(self, Self::new(self.columns.len()));
        let columns = columns.into_iter().map(|mut column| Arc::new(column.finish()) as ArrayRef);
        Raw { columns: columns.collect(), rows: Rows::Listed(lines), is_guessed }
    }
}
