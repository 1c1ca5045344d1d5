//! Days, months, ages and valuation dates, as types that cannot be confused.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use jiff::civil::Date;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize, Serializer};

use crate::limits;

const EPOCH: Date = Date::constant(1970, 1, 1);

/// A date, as days since 1970-01-01.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Day(i32);

impl Day {
    /// The days of [`limits::YEARS`].
    pub const PLAUSIBLE: std::ops::RangeInclusive<Self> = Self(-25_202)..=Self(47_481);

    pub fn today() -> Self {
        Self::from(jiff::ZonedDateTime::now().date())
    }

    pub fn from_epoch_days(days: i32) -> Self {
        Self(days)
    }

    pub fn epoch_days(self) -> i32 {
        self.0
    }

    fn date(self) -> Option<Date> {
        EPOCH.checked_add(jiff::SignedDuration::from_hours(i64::from(self.0) * 24)).ok()
    }

    pub fn month(self) -> Month {
        let date = self.date().expect("a day is checked to be plausible before it is used");
        Month::new(date.year().into(), date.month().into())
    }
}

impl From<Date> for Day {
    fn from(date: Date) -> Self {
        Self((date.duration_since(EPOCH).as_secs() / 86_400) as i32)
    }
}

impl FromStr for Day {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let date = Date::strptime("%Y-%m-%d", text)
            .map_err(|_| format!("`{text}` is not a date like 2025-09-30"))?;
        let (first, last) = limits::YEARS.into_inner();
        Some(Self::from(date))
            .filter(|_| limits::YEARS.contains(&date.year().into()))
            .ok_or_else(|| format!("`{text}` is outside the years {first} to {last}"))
    }
}

impl TryFrom<String> for Day {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.date() {
            Some(date) => date.fmt(f),
            None => write!(f, "{} days from 1970-01-01", self.0),
        }
    }
}

impl Serialize for Day {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl JsonSchema for Day {
    fn schema_name() -> Cow<'static, str> {
        "Date".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "pattern": "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"})
    }
}

/// A calendar month.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Month(i32);

impl Month {
    /// `number` is 1 for January.
    pub fn new(year: i32, number: i32) -> Self {
        Self(year * 12 + number - 1)
    }

    pub fn year(self) -> i32 {
        self.0.div_euclid(12)
    }

    pub fn number(self) -> i32 {
        self.0.rem_euclid(12) + 1
    }

    pub fn first_day(self) -> Day {
        Day::from(jiff::civil::date(self.year() as i16, self.number() as i8, 1))
    }

    pub fn last_day(self) -> Day {
        Day((self + 1).first_day().0 - 1)
    }
}

impl Add<i32> for Month {
    type Output = Self;

    fn add(self, months: i32) -> Self {
        Self(self.0 + months)
    }
}

impl Sub<i32> for Month {
    type Output = Self;

    fn sub(self, months: i32) -> Self {
        Self(self.0 - months)
    }
}

impl Sub for Month {
    type Output = i32;

    fn sub(self, earlier: Self) -> i32 {
        self.0 - earlier.0
    }
}

/// The month end at which the books are valued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ValuationDate(Month);

impl ValuationDate {
    pub fn end_of(month: Month) -> Self {
        Self(month)
    }

    pub fn month(self) -> Month {
        self.0
    }

    pub fn day(self) -> Day {
        self.0.last_day()
    }
}

impl fmt::Display for ValuationDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.day().fmt(f)
    }
}

/// Whole months from the start of an origin period.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize, JsonSchema,
)]
#[serde(try_from = "i64")]
#[schemars(with = "u16", extend("minimum" = 1, "maximum" = limits::AGE_MONTHS))]
pub struct Age(i32);

impl Age {
    pub const ZERO: Self = Self(0);

    pub fn new(months: i32) -> Self {
        Self(months)
    }

    pub fn months(self) -> i32 {
        self.0
    }
}

impl TryFrom<i64> for Age {
    type Error = String;

    fn try_from(months: i64) -> Result<Self, String> {
        if (1..=limits::AGE_MONTHS.into()).contains(&months) {
            Ok(Self(months as i32))
        } else {
            Err(format!("an age is 1 to {} whole months", limits::AGE_MONTHS))
        }
    }
}

impl Add<i32> for Age {
    type Output = Self;

    fn add(self, months: i32) -> Self {
        Self(self.0 + months)
    }
}

impl Sub for Age {
    type Output = i32;

    fn sub(self, younger: Self) -> i32 {
        self.0 - younger.0
    }
}

impl From<Age> for f64 {
    fn from(age: Age) -> Self {
        age.0.into()
    }
}

impl fmt::Display for Age {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn months_tile_the_plausible_days_by_the_gregorian_rule() {
        let mut next = Day::PLAUSIBLE.start().0;
        for year in limits::YEARS {
            let february = if year % 4 == 0 { 29 } else { 28 };
            for (number, days) in (1..).zip([31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
            {
                let month = Month::new(year, number);
                assert_eq!(month.first_day(), Day(next));
                next += days;
                assert_eq!(month.last_day(), Day(next - 1));
                assert_eq!((month.first_day().month(), month.last_day().month()), (month, month));
            }
        }
        assert_eq!(Day(next - 1), *Day::PLAUSIBLE.end());
    }

    #[test]
    fn refuses_impossible_and_absurd_dates() {
        for text in ["2023-02-29", "9999-12-31", "1900-01-01", "30/09/2025", "25-09-30"] {
            assert!(text.parse::<Day>().is_err(), "{text}");
        }
    }
}
