//! Series that a block names by path, such as a price index or a discount curve.
//!
//! They become inline values before the model is built. So model code sees no file, and a changed
//! value changes the resolved config.

use std::path::Path;

use serde_yaml::{Mapping, Value};

use super::node::Node;
use crate::error::{Error, Result};
use crate::formats::{Format, Poll, Record, Sheet, Verdict, date, number};
use crate::storage::Object;
use crate::{limits, words};

/// `block` with the contents of the file that each of `places` names, where it names one. A place
/// is the keys that lead to the setting.
pub fn inline(block: &Node, places: &[&[&str]]) -> Result<Node> {
    let mut value = block.value.clone();
    for keys in places {
        let setting = keys.iter().fold(block.clone(), |node, key| node.get(key));
        let slot = keys.iter().try_fold(&mut value, |value, key| value.get_mut(key));
        if let Some(slot) = slot.filter(|_| setting.value.is_string()) {
            *slot = Value::Mapping(read(&setting.file()?).map_err(|cause| setting.error(cause))?);
        }
    }
    Ok(block.with_value(value))
}

/// A label and a number. Its readings are with a decimal point and with a decimal comma.
struct Point {
    row: u64,
    label: String,
    text: String,
    readings: [Option<f64>; 2],
}

/// `None` for a title or a header, which does not start with a label: every label has a digit.
fn point(record: &Record) -> Option<Point> {
    let mut fields = record.iter().skip_while(|field| field.is_empty());
    let (label, text) = (fields.next()?, fields.next().unwrap_or_default());
    let (digits, percent) = text.strip_suffix('%').map_or((text, false), |digits| (digits, true));
    // Moving the exponent gives the very number that 0.035 does, which dividing 3.5 would not.
    let scaled =
        |number: f64| if percent { format!("{number}e-2").parse().ok() } else { Some(number) };
    let readings = match record.is_number(record.width() - 1) {
        true => [text.parse().ok(); 2],
        false => number::read(digits)
            .readings
            .map(|number| scaled(number.filter(|own| own.is_finite())?)),
    };
    let is_label = label.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        || date::origin_label(label).is_some();
    is_label.then(|| Point { row: record.line, label: label.into(), text: text.into(), readings })
}

/// Two columns, of delimited text or of a workbook.
fn read(path: &Path) -> Result<Mapping> {
    let (object, fault) = (Object::at(path)?, |message: String| Error::file(path, message));
    let is_sound = |row: &&Record| {
        row.filled() == 2 && point(row).is_some_and(|own| own.readings != [None; 2])
    };
    let mut sheets = Sheet::candidates(&object, &Format::default())?;
    sheets.sort_by_key(|(_, top)| std::cmp::Reverse(top.iter().filter(is_sound).count()));
    let has_series = |(sheet, top): &&(Sheet, Vec<Record>)| {
        sheet.name().is_some() && top.iter().any(|row| is_sound(&row))
    };
    if sheets.iter().filter(has_series).count() > 1 {
        return Err(fault("has a series on several sheets; keep one".into()));
    }
    let (sheet, _) = sheets.first().ok_or_else(|| fault("is empty".into()))?;
    let (mut points, mut poll) = (Vec::<Point>::new(), Poll::default());
    sheet.read(|record| {
        let (row, columns) = (record.line, record.filled());
        match point(record) {
            _ if points.len() >= limits::SERIES_ROWS => {
                return Err(fault(format!(
                    "is past the limit of {}",
                    words::count(limits::SERIES_ROWS, "row")
                )));
            }
            None if points.is_empty() => {}
            Some(_) if points.is_empty() && columns == 1 && record.get(0).contains(' ') => {}
            Some(own) if columns == 2 => {
                poll.add(&own.readings, row, &own.text);
                points.push(own);
            }
            None if columns == 2 => {
                return Err(fault(format!(
                    "row {row}: `{}` is not a label",
                    words::clipped(record.get(0))
                )));
            }
            _ => {
                return Err(fault(format!(
                    "row {row} has {}, but a series has two",
                    words::count(columns, "column")
                )));
            }
        }
        Ok(true)
    })?;
    let all_have = |mark: char| points.iter().all(|own| own.text.contains(mark));
    let style = match poll.verdict() {
        Verdict::Style(style) => style,
        Verdict::Ambiguous(_) if sheet.delimiter() == Some(b',') && !all_have(',') => 0,
        // An index means the same at any scale, and no rate is in the thousands.
        Verdict::Ambiguous(_) if all_have('.') || all_have(',') => usize::from(all_have(',')),
        Verdict::Ambiguous(doubt) | Verdict::Mixed(_, doubt) => {
            return Err(fault(format!(
                "row {}: `{}` can be read in two ways; write the numbers alike, with four decimals",
                doubt.row, doubt.text
            )));
        }
    };
    let mut series = Mapping::new();
    for Point { row, label, text, readings } in points {
        let not_a_number =
            || fault(format!("row {row}: `{}` is not a number", words::clipped(&text)));
        // A term such as 0,5 has the decimal mark of its file.
        let plain = date::origin_label(&label).map_or_else(|| label.replace(',', "."), Into::into);
        let plain = if label.parse::<f64>().is_ok() { label.clone() } else { plain };
        if series.insert(plain.into(), readings[style].ok_or_else(not_a_number)?.into()).is_some() {
            return Err(fault(format!("row {row}: `{}` is repeated", words::clipped(&label))));
        }
    }
    if series.is_empty() {
        Err(fault("has no row with a label and a number".into()))
    } else {
        Ok(series)
    }
}
