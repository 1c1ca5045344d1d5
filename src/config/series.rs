//! Series that a model's block names by path, such as a price index.
//!
//! They become inline values before the model is built. So model code sees no file, and a changed
//! value changes the resolved config.

use std::io::Read;
use std::path::Path;

use serde_yaml::{Mapping, Value};

use super::node::Node;
use crate::error::Result;
use crate::{limits, words};

/// `block` with the contents of the file that each of `places` names, where it names one. A place
/// is the keys that lead to the setting.
pub fn inline(block: &Node, places: &[&[&str]]) -> Result<Node> {
    let mut value = block.value.clone();
    for keys in places {
        let setting = keys.iter().fold(block.clone(), |node, key| node.get(key));
        let slot = keys.iter().try_fold(&mut value, |value, key| value.get_mut(key));
        if let Some(slot) = slot.filter(|_| setting.value.is_string()) {
            let path = setting.file()?;
            let fault = |fault: String| setting.error(format!("{}: {fault}", path.display()));
            *slot = Value::Mapping(read(&path).map_err(fault)?);
        }
    }
    Ok(block.with_value(value))
}

/// A CSV file of labels and numbers. Its header may be left out.
fn read(path: &Path) -> Result<Mapping, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limits::CONFIG_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| format!("cannot read: {cause}"))?;
    if bytes.len() as u64 > limits::CONFIG_BYTES {
        return Err(format!("is past the limit of {} MB", limits::CONFIG_BYTES >> 20));
    }
    let mut format = csv::ReaderBuilder::new();
    format.has_headers(false).flexible(true).trim(csv::Trim::All);
    let mut series = Mapping::new();
    for (record, row) in format.from_reader(&bytes[..]).records().zip(1..) {
        let record = record.map_err(|cause| format!("cannot read it as UTF-8 CSV: {cause}"))?;
        if record.len() != 2 {
            let found = words::count(record.len(), "column");
            return Err(format!("row {row} has {found}, but a series has two"));
        }
        let (label, text) = (&record[0], &record[1]);
        let Some(number) = text.parse::<f64>().ok().filter(|number| number.is_finite()) else {
            if row == 1 && !label.starts_with(|first: char| first.is_ascii_digit()) {
                continue;
            }
            return Err(format!("row {row}: `{}` is not a number", words::printable(text)));
        };
        if series.insert(label.into(), number.into()).is_some() {
            return Err(format!("row {row}: `{}` is repeated", words::printable(label)));
        }
    }
    Ok(series)
}
