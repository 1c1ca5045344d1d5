//! One exhibit's rows, on as many worksheets as they need.

use std::borrow::Cow;

use runoff_core::calendar::Day;
use rust_xlsxwriter::{Format, FormatAlign, Workbook, Worksheet, XlsxError};

/// Excel's limit, less the row of titles.
const MOST_ROWS: u32 = 1_048_575;
/// Excel's limit for a cell, in UTF-16 units.
const MOST_CHARACTERS: usize = 32_767;
const CUT: &str = " [cut here: the tables have the rest]";
/// Excel's number for 1970-01-01.
const EPOCH: i32 = 25_569;
/// Excel's number for 1900-03-01. Its calendar is wrong before that day.
const FIRST_DAY: i32 = 61;

#[derive(Clone, Copy)]
pub enum Content<'a> {
    Empty,
    Text(&'a str),
    Number(f64),
    Date(Day),
}

/// How a column is shown. It never changes a value.
#[derive(Clone, Copy)]
pub enum Style {
    Name,
    Sentence,
    Count,
    Amount,
    Ratio,
    Percent,
    Date,
}

impl Style {
    fn format_and_width(self) -> (&'static str, usize) {
        match self {
            Self::Name => ("@", 24),
            Self::Sentence => ("General", 90),
            Self::Count => ("0", 8),
            Self::Amount => ("#,##0.00", 17),
            Self::Ratio => ("0.0000", 11),
            Self::Percent => ("0.0#%", 10),
            Self::Date => ("yyyy-mm-dd", 12),
        }
    }
}

pub struct Tab<'a> {
    book: &'a mut Workbook,
    name: &'a str,
    columns: Vec<(String, Style, Format)>,
    most_rows: u32,
    parts: usize,
    /// The worksheet being filled, and its last row.
    open: Option<(Worksheet, u32)>,
    fault: Option<XlsxError>,
}

impl<'a> Tab<'a> {
    /// A sheet that gets no rows is left out of the workbook.
    pub fn new(book: &'a mut Workbook, name: &'a str, columns: Vec<(String, Style)>) -> Self {
        let with_format = |(title, style): (String, Style)| {
            (title, style, Format::new().set_num_format(style.format_and_width().0))
        };
        let columns = columns.into_iter().map(with_format).collect();
        Self { book, name, columns, most_rows: MOST_ROWS, parts: 0, open: None, fault: None }
    }

    /// Adds a row. `finish` reports the first fault.
    pub fn push<'c>(&mut self, cells: impl IntoIterator<Item = Content<'c>>) {
        if self.fault.is_none() {
            self.fault = self.try_push(cells).err();
        }
    }

    pub fn finish(mut self) -> Result<(), XlsxError> {
        self.fault.take().map_or_else(|| self.close(), Err)
    }

    fn try_push<'c>(
        &mut self,
        cells: impl IntoIterator<Item = Content<'c>>,
    ) -> Result<(), XlsxError> {
        if self.open.as_ref().is_some_and(|(_, row)| *row == self.most_rows) {
            self.close()?;
        }
        if self.open.is_none() {
            self.open = Some((self.begin()?, 0));
        }
        let (sheet, row) = self.open.as_mut().expect("a worksheet has just been opened");
        *row += 1;
        for ((at, cell), (.., format)) in (0..).zip(cells).zip(&self.columns) {
            match cell {
                Content::Empty => continue,
                Content::Text(text) => {
                    sheet.write_string_with_format(*row, at, fitted(text), format)
                }
                Content::Number(number) => sheet.write_number_with_format(*row, at, number, format),
                Content::Date(day) => match day.epoch_days() + EPOCH {
                    ..FIRST_DAY => sheet.write_string(*row, at, day.to_string()),
                    serial => sheet.write_number_with_format(*row, at, serial, format),
                },
            }?;
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<Worksheet, XlsxError> {
        self.parts += 1;
        let mut sheet = self.book.new_worksheet_with_constant_memory()?;
        sheet.set_name(match self.parts {
            1 => self.name.to_owned(),
            part => format!("{} ({part})", self.name),
        })?;
        sheet.set_freeze_panes(1, 0)?;
        let bold = Format::new().set_bold().set_background_color(0xE8EEF4);
        let bold = bold.set_align(FormatAlign::Left);
        for (at, (title, style, _)) in (0..).zip(&self.columns) {
            sheet.set_column_width(at, style.format_and_width().1.max(title.len() + 4) as f64)?;
            sheet.write_string_with_format(0, at, title, &bold)?;
        }
        Ok(sheet)
    }

    fn close(&mut self) -> Result<(), XlsxError> {
        if let Some((mut sheet, row)) = self.open.take() {
            sheet.autofilter(0, 0, row, self.columns.len() as u16 - 1)?;
            self.book.push_worksheet(sheet);
        }
        Ok(())
    }
}

/// The text, or as much as a cell holds with a note that it was cut.
fn fitted(text: &str) -> Cow<'_, str> {
    if text.len() <= MOST_CHARACTERS || text.encode_utf16().count() <= MOST_CHARACTERS {
        return text.into();
    }
    let mut used = CUT.len();
    let fits = |c: &char| {
        used += c.len_utf16();
        used <= MOST_CHARACTERS
    };
    (text.chars().take_while(fits).collect::<String>() + CUT).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_past_the_limit_go_on_to_further_worksheets() {
        for (rows, expected) in [(0, &[][..]), (2, &["A"]), (5, &["A", "A (2)", "A (3)"])] {
            let mut book = Workbook::new();
            let mut sheet = Tab::new(&mut book, "A", vec![("N".into(), Style::Count)]);
            sheet.most_rows = 2;
            (0..rows).for_each(|row| sheet.push([Content::Number(row.into())]));
            sheet.finish().unwrap();
            let names: Vec<String> = book.worksheets().iter().map(Worksheet::name).collect();
            assert_eq!(names, expected);
        }
    }

    #[test]
    fn text_that_is_too_long_for_a_cell_says_that_it_was_cut() {
        let longest = "ü".repeat(MOST_CHARACTERS);
        assert_eq!(fitted(&longest), longest);
        let cut = fitted(&(longest + "x")).into_owned();
        assert!(cut.ends_with(CUT) && cut.chars().count() == MOST_CHARACTERS);
    }
}
