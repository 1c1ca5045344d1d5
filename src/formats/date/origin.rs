//! The labels of origin periods as people write them.

use std::borrow::Cow;

use super::{is_digits, month_named, parts, small, year};
use crate::formats::{number, text};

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
