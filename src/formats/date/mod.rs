//! Dates and origin labels as they are typed and printed.

use std::borrow::Cow;
use std::str::FromStr;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::{Format, number, text};
use crate::calendar::Day;

/// As an index, each of the first three is a style of [`Reader::read`].
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String", rename_all = "snake_case")]
pub enum DateFormat {
    DayFirst,
    MonthFirst,
    YearFirst,
    /// Days as a spreadsheet counts them.
    Serial,
}

impl FromStr for DateFormat {
    type Err = String;

    /// Of a pattern, only the order of its parts matters.
    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_ascii_lowercase().replace("%b", "m").replace("%e", "d");
        let mut order: Vec<char> = lower.chars().filter(char::is_ascii_alphabetic).collect();
        order.dedup();
        match (lower.as_str(), &order[..order.len().min(3)]) {
            ("day_first", _) | (_, ['d', 'm', 'y']) => Ok(Self::DayFirst),
            ("month_first", _) | (_, ['m', 'd', 'y']) => Ok(Self::MonthFirst),
            ("year_first", _) | (_, ['y', 'm', 'd']) => Ok(Self::YearFirst),
            ("serial", _) => Ok(Self::Serial),
            _ => Err(format!(
                "`{text}` is not day_first, month_first, year_first, serial, or a pattern like \
                 dd/mm/yyyy or %m/%d/%Y"
            )),
        }
    }
}

impl TryFrom<String> for DateFormat {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// A spreadsheet's number for 1970-01-01. A smaller one might be a year, or days since 1960 or 1970.
const SERIAL_1970: i32 = 25_569;

/// In English, German, French, Spanish, Italian, Dutch and Portuguese.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];
const FILLERS: &str = "st nd rd th de of mon tue wed thu fri sat sun monday tuesday wednesday \
                       thursday friday saturday sunday";

/// The month that these letters begin, if only one does.
fn month_named(word: &str) -> Option<i32> {
    let word = Some(word.to_lowercase()).filter(|word| word.chars().count() >= 3)?;
    let mut months =
        (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| name.starts_with(&word)));
    months.next().filter(|_| months.next().is_none()).map(|(month, _)| month)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number of one or two digits.
fn small(text: &str) -> Option<i32> {
    (text.len() <= 2 && is_digits(text)).then(|| text.parse().ok())?
}

/// Two digits are a year from 1950 to 2049.
fn year(text: &str) -> Option<i32> {
    match (text.len(), is_digits(text).then(|| text.parse().ok())??) {
        (4, year) => Some(year),
        (2, year) => Some(year + if year < 50 { 2000 } else { 1900 }),
        _ => None,
    }
}

pub fn day_on(year: i32, month: i32, day: i32) -> Option<Day> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    // Counted from March, a year ends with its leap day. This is several times as fast as a difference
    // of two dates, and it runs for every date in a file.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    Some(Day::from_epoch_days(365 * year + leap_days + (153 * month + 2) / 5 + day - 719_469))
}

/// The runs of digits and of letters, if only the usual separators part them.
fn parts(mut text: &str) -> Option<Vec<&str>> {
    let mut parts = Vec::with_capacity(4);
    loop {
        text = text.trim_start_matches([' ', '-', '/', '.', ',', '_', '年', '月', '日']);
        let Some(first) = text.chars().next() else { return Some(parts) };
        let belongs = |c: char| match first {
            '0'..='9' => c.is_ascii_digit(),
            _ => c.is_alphabetic(),
        };
        let (part, rest) = text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()));
        parts.push(Some(part).filter(|part| !part.is_empty())?);
        text = rest;
    }
}

/// By its IANA name, or as an offset such as `+10:00`.
pub fn zone_named(name: &str) -> Result<TimeZone, String> {
    match name {
        "UTC" | "Etc/UTC" | "+00:00" | "Z" => Ok(TimeZone::UTC),
        _ => jiff::fmt::temporal::DateTimeParser::new()
            .parse_time_zone(name)
            .map_err(|_| format!("`{name}` is not a time zone like UTC, Europe/Paris or +10:00")),
    }
}

/// The date in `zone` at some seconds after the start of 1970 in UTC.
pub fn day_in(zone: &TimeZone, seconds: i64) -> i32 {
    let offset = jiff::Timestamp::from_second(seconds).map_or(0, |at| zone.to_offset(at).seconds());
    let days = seconds.saturating_add(offset.into()).div_euclid(86_400);
    days.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

pub struct Reader<'a> {
    format: &'a Format,
    /// Two digits that would be a year after this day are not a year.
    latest: Day,
}

impl<'a> Reader<'a> {
    pub fn new(format: &'a Format) -> Self {
        Self { format, latest: Day::from_epoch_days(Day::today().epoch_days() + 366) }
    }

    /// The date if the day comes first, if the month does, and if the year does.
    pub fn read(&self, written: &str) -> [Option<Day>; 3] {
        if let &[a, b, c, d, b'-', e, f, b'-', g, h] = written.as_bytes()
            && let digits = [a, b, c, d, e, f, g, h].map(|byte| i32::from(byte.wrapping_sub(b'0')))
            && digits.iter().all(|&digit| digit < 10)
        {
            let number =
                |digits: &[i32]| digits.iter().fold(0, |number, digit| 10 * number + digit);
            return [day_on(number(&digits[..4]), number(&digits[4..6]), number(&digits[6..])); 3];
        }
        self.with_time(&text::narrowed(written)).unwrap_or_default()
    }

    fn with_time(&self, text: &str) -> Option<[Option<Day>; 3]> {
        let Some(colon) = text.find(':') else { return self.without_time(text) };
        let (date, time) = match text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()
        {
            // As SAS writes it: 31JAN2024:09:30:00.
            hour if colon - hour > 2 => (&text[..colon], &text[colon + 1..]),
            hour => (text[..hour].strip_suffix([' ', 'T', 't'])?, &text[hour..]),
        };
        let (days, universal) = (self.without_time(date)?, universal_time(time)?);
        let Some((zone, seconds)) = self.format.time_zone.as_ref().zip(universal) else {
            return Some(days);
        };
        let local = |day: Day| day_in(zone, i64::from(day.epoch_days()) * 86_400 + seconds);
        Some(days.map(|day| day.map(local).map(Day::from_epoch_days)))
    }

    fn without_time(&self, text: &str) -> Option<[Option<Day>; 3]> {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
        if is_digits(whole) && is_digits(fraction) {
            return self.of_digits(whole, fraction.bytes().all(|byte| byte == b'0'));
        }
        let mut parts = parts(text)?;
        if parts.len() > 3 {
            parts.retain(|part| !FILLERS.split(' ').any(|word| word.eq_ignore_ascii_case(part)));
        }
        self.of_parts(parts.try_into().ok()?)
    }

    fn of_digits(&self, digits: &str, is_whole: bool) -> Option<[Option<Day>; 3]> {
        let declared = self.format.date_format;
        let has_order = declared.is_some_and(|own| own != DateFormat::Serial);
        let cut = |a: usize, b: usize, c: usize| [&digits[..a], &digits[a..b], &digits[b..c]];
        match digits.len() {
            5 => {
                let serial: i32 = digits.parse().ok()?;
                let is_meant = serial >= SERIAL_1970 || declared == Some(DateFormat::Serial);
                is_meant.then(|| [Some(Day::from_epoch_days(serial - SERIAL_1970)); 3])
            }
            _ if !is_whole => None,
            6 if has_order => self.of_parts(cut(2, 4, 6)),
            7 if has_order => self.of_parts(cut(1, 3, 7)),
            // No month is 19 or 20, so digits that read with the year first read in no other way.
            8 | 14 => match self.of_parts(cut(4, 6, 8))? {
                [None, ..] => self
                    .of_parts(cut(2, 4, 8))
                    .map(|days| days.map(|day| day.filter(|day| Day::PLAUSIBLE.contains(day)))),
                days => Some(days),
            },
            _ => None,
        }
    }

    fn of_parts(&self, [a, b, c]: [&str; 3]) -> Option<[Option<Day>; 3]> {
        let on = |y, m: Option<i32>, d| day_on(year(y)?, m?, small(d)?);
        let is_year_first = self.format.date_format == Some(DateFormat::YearFirst);
        Some(match (is_digits(a), is_digits(b)) {
            (false, _) => [on(c, month_named(a), b); 3],
            (true, false) if a.len() == 4 || (is_year_first && c.len() < 4) => {
                [on(a, month_named(b), c); 3]
            }
            (true, false) => [on(c, month_named(b), a); 3],
            (true, true) if a.len() == 4 => [on(a, small(b), c); 3],
            (true, true) => {
                let year_first = on(a, small(b), c).filter(|&day| day <= self.latest);
                [on(c, small(b), a), on(c, small(a), b), year_first]
            }
        })
    }
}

/// For a time of day that has an offset, its seconds after midnight in UTC. `None` if it is no time.
fn universal_time(text: &str) -> Option<Option<i64>> {
    let text = text.to_ascii_uppercase();
    let is_clock = |c: char| c.is_ascii_digit() || ":.,".contains(c);
    let (clock, rest) = text.split_at(text.find(|c| !is_clock(c)).unwrap_or(text.len()));
    let mut units = clock.split([':', '.', ',']);
    let (hour, minute) = (small(units.next()?).filter(|&hour| hour < 24)?, small(units.next()?)?);
    let (hour, zone) = match rest.trim().split_at_checked(2) {
        Some(("AM", zone)) => (hour % 12, zone),
        Some(("PM", zone)) => (hour % 12 + 12, zone),
        _ => (hour, rest),
    };
    let offset = zone.trim().trim_start_matches("UTC").trim_start_matches("GMT").replace(':', "");
    let minutes = match offset.split_at_checked(1) {
        _ if zone.trim().is_empty() => return Some(None),
        None | Some(("Z", "")) => 0,
        Some((sign @ ("+" | "-"), digits)) => {
            let (hours, minutes) = digits.split_at_checked(digits.len().min(2))?;
            let size = 60 * small(hours)? + if minutes.is_empty() { 0 } else { small(minutes)? };
            if sign == "-" { -size } else { size }
        }
        _ => return None,
    };
    Some(Some(60 * i64::from(60 * hour + minute - minutes)))
}

/// An origin's label in the calendar's own spelling, from such as `Q3 2019`, `AY 2019` or `Jul-19`.
pub fn origin_label(written: &str) -> Option<Cow<'_, str>> {
    if written.len() == 4 && is_digits(written) {
        return Some(written.into());
    }
    // A year may have been formatted as an amount is.
    let mut numbers = number::read(written).readings.into_iter().flatten();
    if let Some(year) = numbers.find(|own| own.fract() == 0.0 && (1901.0..2100.0).contains(own)) {
        return Some(year.to_string().into());
    }
    let upper = text::narrowed(written).to_uppercase();
    let mut parts = parts(upper.strip_suffix(".0").unwrap_or(&upper))?;
    let is_fiscal = parts.contains(&"FY");
    parts.retain(|part| !["FY", "AY", "UY", "PY", "UWY", "RY"].contains(part));
    let prefix = if is_fiscal { "FY" } else { "" };
    let monthly = |year: i32, month: i32| {
        (!is_fiscal && (1..=12).contains(&month)).then(|| format!("{year}-{month:02}"))
    };
    let label = match parts[..] {
        [y] if y.len() == 4 => format!("{prefix}{}", year(y)?),
        [both] if both.len() == 6 && is_digits(both) => monthly(
            year(&both[..4]).filter(|year| (1901..2100).contains(year))?,
            small(&both[4..])?,
        )?,
        [y, grain @ ("Q" | "H"), part]
        | [part, grain @ ("Q" | "H"), y]
        | [grain @ ("Q" | "H"), part, y]
            if part.len() == 1 =>
        {
            format!("{prefix}{}{grain}{part}", year(y)?)
        }
        [y, month] | [y, "M", month] if y.len() == 4 && is_digits(y) => {
            monthly(year(y)?, small(month).or_else(|| month_named(month))?)?
        }
        [month, y] if y.len() == 4 || !is_digits(month) => {
            monthly(year(y)?, small(month).or_else(|| month_named(month))?)?
        }
        _ => return None,
    };
    Some(label.into())
}

#[cfg(test)]
mod tests;
