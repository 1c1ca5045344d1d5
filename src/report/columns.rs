//! Rows of text in aligned columns.

/// The first `text_columns` go to the left and the rest to the right. The first row is the header.
/// A shorter row ends in a remark, which sets no width.
pub fn aligned(text_columns: usize, rows: Vec<Vec<String>>) -> Vec<String> {
    let columns = rows[0].len();
    let width = |column: usize| {
        let cells = rows.iter().filter(|row| column < text_columns || row.len() == columns);
        cells.map(|row| row[column].chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..columns).map(width).collect();
    let pad = |(column, cell): (usize, &String)| match widths[column] {
        width if column < text_columns => format!("{cell:<width$}"),
        width => format!("{cell:>width$}"),
    };
    rows.iter().map(|row| row.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ")).collect()
}
