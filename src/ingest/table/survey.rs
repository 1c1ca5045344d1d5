//! A first pass over a table's text, to count its rows and settle how each column is written.

use std::collections::{BTreeMap, BTreeSet};

use arrow_schema::DataType;
use jiff::tz::TimeZone;
use rayon::prelude::*;
use runoff_core::note::{Code, Note};
use rustc_hash::FxHashSet;

use super::wanted::Role;
use super::{InputFile, InputTable, Portion, meaning};
use crate::error::{Error, Result};
use crate::formats::date::DateFormat;
use crate::formats::{Example, Poll, PollResult, date, number, text};
use crate::ingest::value::Value;
use crate::{limits, words};

pub struct Survey {
    pub rows: u64,
    /// By file and column: the order of its dates, or its decimal mark.
    pub styles: Vec<Vec<usize>>,
    pub notices: Vec<Note>,
}

/// What one part, or one file, holds.
#[derive(Default)]
struct Findings {
    rows: u64,
    is_guessed: bool,
    columns: Vec<Seen>,
}

#[derive(Clone, Default)]
struct Seen {
    poll: Poll,
    currencies: BTreeSet<&'static str>,
    /// A key's values before they are tidied.
    spellings: FxHashSet<String>,
    /// The first few times of day that are written in UTC.
    times: BTreeSet<i64>,
}

impl Findings {
    fn merge(&mut self, other: Self) {
        self.rows += other.rows;
        self.is_guessed |= other.is_guessed;
        self.columns.resize_with(other.columns.len(), Seen::default);
        for (own, other) in self.columns.iter_mut().zip(other.columns) {
            own.poll.merge(&other.poll);
            own.currencies.extend(other.currencies);
            own.spellings.extend(other.spellings);
            own.times.extend(other.times);
        }
    }
}

impl InputTable {
    pub(super) fn make_survey(&self, most_rows: u64) -> Result<Survey> {
        let mut portions = self.all_portions();
        portions.retain(|portion| self.files[portion.file].has_loose_text(&self.wanted));
        let looks: Vec<_> =
            portions.par_iter().map(|&portion| self.look(portion, most_rows)).collect();
        let mut by_file: Vec<Findings> = self.files.iter().map(|_| self.no_findings()).collect();
        for (portion, findings) in portions.iter().zip(looks) {
            by_file[portion.file].merge(findings?);
        }
        let rows =
            self.files.iter().zip(&by_file).map(|(file, own)| file.rows().unwrap_or(own.rows));
        let rows = rows.fold(0, u64::saturating_add);
        self.check_rows(rows, most_rows)?;

        let mut styles = vec![Vec::new(); self.files.len()];
        let mut notices = Vec::new();
        for column in 0..self.wanted.wants.len() {
            let seen = by_file.iter().map(|own| &own.columns[column]);
            self.check_currency(column, seen.clone())?;
            notices.extend(self.merged_spellings(column, seen.clone()));
            // Files that were saved in different ways say nothing of each other.
            let mut pooled = BTreeMap::<_, Poll>::new();
            for (file, seen) in self.files.iter().zip(seen.clone()) {
                pooled.entry(file.family()).or_default().merge(&seen.poll);
            }
            let mut assumed = None;
            for ((file, seen), styles) in self.files.iter().zip(seen).zip(&mut styles) {
                styles.push(self.style(
                    file,
                    column,
                    &seen.poll,
                    &pooled[&file.family()],
                    &mut assumed,
                )?);
            }
            notices.extend(assumed);
        }
        let guessed = self.files.iter().zip(&by_file).filter(|(_, own)| own.is_guessed);
        let guessed = words::list(guessed.map(|(file, _)| file.object.path.display()));
        if !guessed.is_empty() {
            let setting = self.location.format.setting("encoding");
            let message = format!(
                "Text that is not UTF-8 was read as Windows-1252 in {guessed}. Set {setting} to \
                 confirm or change that."
            );
            notices.push(Note::new(Code::EncodingAssumed, message));
        }
        notices.extend(self.shifted_midnights(&by_file)?);
        Ok(Survey { rows, styles, notices })
    }

    fn no_findings(&self) -> Findings {
        Findings { columns: vec![Seen::default(); self.wanted.wants.len()], ..Findings::default() }
    }

    pub(super) fn check_rows(&self, rows: u64, most: u64) -> Result<()> {
        if rows <= most {
            return Ok(());
        }
        let most = words::count(most as usize, "row");
        Err(Error::file(&self.path, format!("is past the limit of {most} for cells or premium")))
    }

    fn look(&self, portion: Portion, most_rows: u64) -> Result<Findings> {
        let mut found = self.no_findings();
        let dates = date::Reader::new(&self.location.format);
        let is_sheet = self.files[portion.file].is_sheet();
        self.read_stored(portion, |batch| {
            found.rows += batch.len() as u64;
            found.is_guessed |= batch.is_guessed;
            self.check_rows(found.rows, most_rows)?;
            let columns = batch.columns.iter().zip(&self.wanted.wants).zip(&mut found.columns);
            for ((array, want), seen) in columns {
                let is_polled = want.role.is_polled();
                let is_tidied = is_sheet && want.role == Role::Key;
                let mut last = "";
                for at in (0..array.len()).take_while(|_| is_polled || is_tidied) {
                    let Value::Text(text) = Value::at(array, at) else { continue };
                    let row = batch.position(at).row;
                    match want.role {
                        Role::Number => {
                            let number = number::read(text);
                            seen.poll.add(&number.readings, row, text);
                            seen.currencies.extend(number.currency);
                        }
                        Role::Key if text == last || seen.spellings.contains(text) => {}
                        Role::Key
                            if seen.spellings.len() > limits::SEGMENTS || text.len() > 200 => {}
                        Role::Key => _ = seen.spellings.insert(text.to_owned()),
                        _ => {
                            seen.poll.add(&dates.read(text), row, text);
                            if text.len() > 16 && seen.times.len() < 3 {
                                seen.times.extend(date::time_in_utc(text));
                            }
                        }
                    }
                    last = text;
                }
            }
            Ok(true)
        })?;
        Ok(found)
    }

    fn style(
        &self,
        file: &InputFile,
        column: usize,
        own: &Poll,
        pooled: &Poll,
        assumed: &mut Option<Note>,
    ) -> Result<usize> {
        let format = &self.location.format;
        let name = self.column_name(column);
        let is_number = self.wanted.wants[column].role == Role::Number;
        let (declared, setting, choices) = match is_number {
            true => {
                (format.decimal_mark.map(|mark| mark as usize), "decimal_mark", "point or comma")
            }
            false => (
                format.date_format.filter(|&own| own != DateFormat::Serial).map(|own| own as usize),
                "date_format",
                "day_first, month_first or year_first",
            ),
        };
        let setting = format.setting(setting);
        let place = |Example { row, text }: &Example| {
            format!("row {row}, column `{name}`, value `{}`", words::clipped(text))
        };
        let fault =
            |at, cause| Err(Error::file(&file.object.path, format!("{}: {cause}", place(at))));
        match (declared, own.verdict(), pooled.verdict()) {
            (Some(style), ..) => match own.contradiction(style) {
                Some(stray) => fault(stray, format!("the column is not written as {setting} says")),
                None => Ok(style),
            },
            (None, PollResult::Style(style), _) => Ok(style),
            (None, PollResult::Ambiguous(_), PollResult::Style(style)) if pooled.is_unanimous() => {
                Ok(style)
            }
            // Where commas part the fields, they are hardly ever decimal marks as well.
            (None, PollResult::Ambiguous(doubt), _)
                if is_number && file.takes_points() && self.listed.is_some() =>
            {
                assumed.get_or_insert_with(|| {
                    let message = format!(
                        "In {}, {} was read with a point as the decimal mark. Set {setting} to \
                         confirm or change that.",
                        file.object.path.display(),
                        place(doubt)
                    );
                    Note::new(Code::DecimalMarkAssumed, message)
                });
                Ok(0)
            }
            (None, PollResult::Ambiguous(doubt), _) => fault(
                doubt,
                format!(
                    "this can be read in two ways, and no value in the column says which; set \
                     {setting} to {choices}"
                ),
            ),
            (None, PollResult::Mixed(stray, doubt), _) => fault(
                stray,
                format!(
                    "this is written in another way than most of the column, so `{}` in row {} \
                     could be read in two ways; write them all alike, or set {setting}",
                    words::clipped(&doubt.text),
                    doubt.row
                ),
            ),
        }
    }

    fn check_currency<'a>(
        &self,
        column: usize,
        seen: impl Iterator<Item = &'a Seen>,
    ) -> Result<()> {
        let signs: BTreeSet<_> = seen.flat_map(|seen| &seen.currencies).collect();
        if signs.len() <= 1 {
            return Ok(());
        }
        let name = self.column_name(column);
        let signs = words::list(signs);
        let message = format!(
            "column `{name}` has amounts in several currencies ({signs}), which cannot be added up"
        );
        Err(Error::file(&self.path, message))
    }

    fn merged_spellings<'a>(
        &self,
        column: usize,
        seen: impl Iterator<Item = &'a Seen>,
    ) -> Option<Note> {
        let mut by_name = BTreeMap::<_, BTreeSet<_>>::new();
        for spelling in seen.flat_map(|seen| &seen.spellings) {
            by_name.entry(text::tidy(spelling)).or_default().insert(spelling);
        }
        by_name.retain(|_, spellings| spellings.len() > 1);
        let message = format!(
            "In `{}`, values that differ only in the spaces round them, or in how an accent is \
             stored, were read as one: {}.",
            self.column_name(column),
            words::list(by_name.keys())
        );
        (!by_name.is_empty()).then(|| Note::new(Code::NamesMerged, message))
    }

    /// Midnight east of Greenwich is the day before in UTC. Such a column has one time of day, or two
    /// with summer time. Of timestamps, the first rows are enough to show it.
    fn shifted_midnights(&self, by_file: &[Findings]) -> Result<Option<Note>> {
        let format = &self.location.format;
        if format.time_zone.is_some() {
            return Ok(None);
        }
        let written = |column: usize| {
            by_file.iter().flat_map(|own| &own.columns[column].times).copied().collect()
        };
        let mut times: Vec<BTreeSet<i64>> = (0..self.wanted.wants.len()).map(written).collect();
        let is_universal = |kind: &DataType| match kind {
            DataType::Timestamp(_, Some(zone)) => date::zone_named(zone) == Ok(TimeZone::UTC),
            _ => false,
        };
        let mut portions = self.all_portions().into_iter();
        if let Some(portion) =
            portions.find(|portion| self.files[portion.file].types().any(is_universal))
        {
            self.read_stored(portion, |batch| {
                let columns = batch.columns.iter().zip(&mut times);
                for (array, times) in columns.filter(|(array, _)| is_universal(array.data_type())) {
                    times.extend(
                        meaning::seconds(array).flatten().map(|time| time.rem_euclid(86_400)),
                    );
                }
                Ok(false)
            })?;
        }
        let is_midnight = |time: &i64| time % 900 == 0 && *time >= 10 * 3_600;
        let shifted = (0..times.len())
            .filter(|&at| times[at].len() <= 2 && times[at].iter().any(is_midnight));
        let shifted = words::list(shifted.map(|at| format!("`{}`", self.column_name(at))));
        let message = format!(
            "The times in {shifted} look like local midnights stored in UTC, whose dates may be a day \
             early. Set {}, to UTC if that is meant.",
            format.setting("time_zone")
        );
        Ok((!shifted.is_empty()).then(|| Note::new(Code::TimeZoneUnset, message)))
    }
}
