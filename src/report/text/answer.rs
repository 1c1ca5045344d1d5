//! A query's answer as a table for people, or as CSV for programs.

use std::io::{self, Write};

use super::columns::{Align, Grid};
use crate::warehouse::answer::{Column, Kind};
use crate::words;

/// The header and then each row, with `cell` applied to every value.
fn rows<'a, T>(
    columns: &'a [Column],
    cell: impl Fn(Kind, &'a str) -> T + Copy,
) -> impl Iterator<Item = Vec<T>> {
    let header = columns.iter().map(|column| cell(Kind::Text, &column.name)).collect();
    let body = (0..columns.first().map_or(0, |column| column.values.len())).map(move |row| {
        let value = |column: &'a Column| column.values[row].as_deref().unwrap_or_default();
        columns.iter().map(|column| cell(column.kind, value(column))).collect()
    });
    std::iter::once(header).chain(body)
}

pub fn csv(columns: &[Column], out: &mut impl Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    for row in rows(columns, |_, value| value) {
        writer.write_record(row).map_err(|cause| match cause.kind() {
            csv::ErrorKind::Io(inner) => io::Error::new(inner.kind(), cause),
            _ => io::Error::other(cause),
        })?;
    }
    writer.flush()
}

pub fn table(columns: &[Column], out: &mut impl Write) -> io::Result<()> {
    let shown = |kind, value: &str| match value.parse() {
        Ok(number) if kind == Kind::Float => rounded(number),
        _ => words::printable(value),
    };
    let side = |column: &Column| if column.kind == Kind::Text { Align::Left } else { Align::Right };
    let grid = Grid::measure(columns.iter().map(side).collect(), rows(columns, shown));
    for row in rows(columns, shown) {
        writeln!(out, "{}", grid.line(&row))?;
    }
    Ok(())
}

/// Two decimals for an amount, and up to six for a factor or a chance. Only zero shows as zero.
fn rounded(number: f64) -> String {
    match number.abs() {
        size if !size.is_finite() => number.to_string(),
        size if size == 0.0 || size >= 100.0 => words::grouped(number, 2),
        size if size < 1e-4 => format!("{number:.2e}"),
        _ => {
            let text = format!("{number:.6}");
            text[..text.trim_end_matches('0').len().max(text.len() - 4)].into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_amounts_to_cents_and_keeps_small_numbers_visible() {
        assert_eq!(
            [-1234567.891, 0.0, 1.0, 0.995, 1.02345678, 3e-9, f64::INFINITY].map(rounded),
            ["-1,234,567.89", "0.00", "1.00", "0.995", "1.023457", "3.00e-9", "inf"]
        );
    }
}
