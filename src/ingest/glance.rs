//! A first look at files that no pipeline describes yet.

pub use super::table::{By, Kind, Role, heading_age, profile};
use super::table::{InputTable, Wanted};
pub use super::value::Value;
use crate::config::{Column, Location};
use crate::error::Result;

/// Hands `take` the values of these columns in each row.
pub fn scan(
    location: &Location,
    columns: &[(&Column, Role, By)],
    most_rows: u64,
    mut take: impl FnMut(&[Value]),
) -> Result<()> {
    let mut wanted = Wanted::default();
    columns.iter().for_each(|&(column, role, by)| _ = wanted.add_by(column, role, by));
    InputTable::open(location, wanted)?.read_all(most_rows, |batch| {
        let mut values = Vec::new();
        for row in 0..batch.len() {
            values.clear();
            values.extend((0..columns.len()).map(|column| batch.value(column, row)));
            take(&values);
        }
        Ok(true)
    })
}
