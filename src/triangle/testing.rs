//! Triangles for unit tests, from `origin,age,value` text.

use super::{Amount, Amounts, Entry, Layer, Segment, SegmentKey, Triangles};
use crate::calendar::{Age, Calendar, ValuationDate};

/// The text of a file in `tests/fixtures`.
pub fn fixture(name: &str) -> String {
    let path = format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(&path).unwrap_or_else(|cause| panic!("{path}: {cause}"))
}

/// A segment of cumulative paid losses. A header line is passed over.
pub fn segment(calendar: &Calendar, csv: &str) -> Segment {
    let mut cells: Vec<(Entry, Amount)> = csv
        .lines()
        .filter(|line| !line.starts_with("origin"))
        .map(|line| {
            let fields: Vec<&str> = line.trim().split(',').collect();
            let origin = calendar.parse_origin(fields[0]).unwrap();
            let amount = Amount::from_f64(fields[2].parse().unwrap()).unwrap();
            (Entry { origin, age: Age::new(fields[1].parse().unwrap()) }, amount)
        })
        .collect();
    cells.sort();
    let (entries, gross) = cells.into_iter().unzip();
    Segment {
        key: SegmentKey { line: "all".into(), values: Vec::new() },
        entries,
        is_cumulative: true,
        first_age: None,
        paid: Amounts { gross, excess: Vec::new() },
        reported: None,
        cap: None,
        premium: Default::default(),
    }
}

/// Cumulative paid losses, valued at their latest cell.
pub fn triangles_in(calendar: Calendar, csv: &str) -> Triangles {
    let segment = segment(&calendar, csv);
    let latest = segment.entries.iter().map(|entry| entry.origin.month_at(entry.age)).max();
    segment.triangles(calendar, ValuationDate::end_of(latest.unwrap()), Layer::Capped)
}

/// The same, for calendar years.
pub fn triangles(csv: &str) -> Triangles {
    triangles_in(Calendar::default(), csv)
}

/// Yearly triangles from rows of cumulatives, the first for 2001.
pub fn from_rows<R: AsRef<[f64]>>(rows: &[R]) -> Triangles {
    let mut csv = String::new();
    for (year, row) in (2001..).zip(rows) {
        for (years, value) in (1..).zip(row.as_ref()) {
            csv += &format!("{year},{},{value}\n", 12 * years);
        }
    }
    triangles(&csv)
}
