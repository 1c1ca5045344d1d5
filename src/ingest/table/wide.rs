//! Triangles with origins down and ages across, turned into one row for each cell.

use std::sync::Arc;

use arrow_array::{Array, BooleanArray};

use super::wanted::FileLayout;
use crate::formats::text;
use crate::ingest::value::Value;

pub struct AgeHeading {
    pub text: Arc<str>,
    pub age: f64,
    /// Its place among the columns that are read.
    pub column: usize,
}

/// The number in a heading such as `12`, `12m`, `Dev 1` or R's `X12`.
pub fn age(heading: &str) -> Option<f64> {
    const WORDS: [&str; 19] = [
        "",
        "x",
        "m",
        "mo",
        "mos",
        "mth",
        "mths",
        "month",
        "months",
        "age",
        "at",
        "d",
        "dev",
        "development",
        "lag",
        "period",
        "dy",
        "paid",
        "monate",
    ];
    const PERIODS: [&str; 7] = ["y", "yr", "year", "years", "q", "qtr", "quarter"];
    if let Ok(number) = heading.trim().parse::<f64>() {
        return (number >= 0.0 && number.fract() == 0.0).then_some(number);
    }
    let heading = text::folded(heading);
    let digits = heading.trim_matches(|c: char| !c.is_ascii_digit());
    let (before, after) = heading.split_once(digits)?;
    let mut words = before.split('_').chain(after.split('_'));
    let is_age = words.all(|word| WORDS.contains(&word) || PERIODS.contains(&word));
    digits.parse::<u32>().ok().filter(|_| is_age).map(f64::from)
}

/// Whether a row could be the header: a row of data starts with an origin, which has a digit.
pub fn has_ages(names: &[&str]) -> bool {
    let ages: Vec<f64> = names.iter().filter_map(|name| age(name)).collect();
    let first = names.iter().position(|name| name.contains(|c: char| c.is_ascii_digit()));
    ages.len() > 1 && ages.is_sorted_by(|a, b| a < b) && first > Some(0) && ages[0] < 1_901.0
}

/// The columns among `others` that are ages. Those such as `Total` and `Premium` are passed over,
/// but not one with a digit, which may be an age that was mistyped.
pub fn ages(
    names: &[&str],
    others: impl Iterator<Item = usize>,
    first_used: usize,
) -> Result<Vec<(usize, f64)>, String> {
    let mut ages = Vec::new();
    for at in others {
        match age(names[at]) {
            Some(age) if age >= 1_901.0 => {
                return Err(format!(
                    "has the year `{}` in its header, where a wide triangle has ages",
                    names[at]
                ));
            }
            Some(age) => ages.push((at, age)),
            None if names[at].starts_with("__index_level") || at == first_used => {}
            None if names[at].contains(|c: char| c.is_ascii_digit()) => {
                return Err(format!(
                    "has the heading `{}`, which is not an age like 12 or 12m; mend it, or take \
                     the digits out of it",
                    names[at]
                ));
            }
            None => {}
        }
    }
    if ages.is_empty() { Err("has no header with ages, like 12, 24, 36".into()) } else { Ok(ages) }
}

/// The columns that are not read and lie where an age could: among the ages, before them if an
/// earlier one would fit, or after them without a name.
pub fn gaps<'a>(layout: &FileLayout, name: impl Fn(usize) -> &'a str) -> Vec<usize> {
    let [first, second, ..] = &layout.headings[..] else { return Vec::new() };
    let column = |heading: &AgeHeading| layout.columns[heading.column].0;
    let (start, last) = (column(first), layout.headings.last().map_or(0, column));
    let has_room = first.age > second.age - first.age && start > 0;
    let is_nameless = name(last + 1).is_empty() || is_placeholder(name(last + 1));
    let span = start - usize::from(has_room)..=last + usize::from(is_nameless);
    span.filter(|at| layout.columns.iter().all(|(own, _)| own != at)).collect()
}

fn is_placeholder(text: &str) -> bool {
    ["-", "–", "NA", "N/A", "#N/A", "NaN", "null"].iter().any(|own| own.eq_ignore_ascii_case(text))
}

/// Which rows of one age's column have a cell.
pub fn is_filled(amounts: &dyn Array) -> BooleanArray {
    let has_cell = |row| match Value::at(amounts, row) {
        Value::Null => false,
        Value::Float(number) => !number.is_nan(),
        Value::Text(text) => !is_placeholder(text),
        _ => true,
    };
    (0..amounts.len()).map(has_cell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_is_an_age_only_with_the_usual_words() {
        for heading in ["12", "12.0", "12m", "12 Months", "X12", "Dev Year 12", "paid_12"] {
            assert_eq!(age(heading), Some(12.0), "{heading}");
        }
        for heading in ["", "Total", "12-24", "l2", "1.5", "Ult 12", "-12"] {
            assert_eq!(age(heading), None, "{heading}");
        }
        assert!(has_ages(&["", "12", "24", "Total"]));
        assert!(!has_ages(&["2019", "2100", "2150"]) && !has_ages(&["Motor", "2019", "2100"]));
    }
}
