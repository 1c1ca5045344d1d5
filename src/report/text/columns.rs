//! Rows of text in columns that line up on a terminal.

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Right,
}

/// The side and the width of each column of a table.
pub struct Grid {
    sides: Vec<Align>,
    widths: Vec<usize>,
}

impl Grid {
    /// A row with fewer cells than there are columns ends in a remark, which sets no width.
    pub fn measure(
        sides: Vec<Align>,
        rows: impl IntoIterator<Item = impl AsRef<[String]>>,
    ) -> Self {
        let mut widths = vec![0; sides.len()];
        for row in rows {
            let cells = match row.as_ref() {
                [cells @ .., _remark] if cells.len() + 1 < sides.len() => cells,
                cells => cells,
            };
            for (width, cell) in widths.iter_mut().zip(cells) {
                *width = cell.width().max(*width);
            }
        }
        Self { sides, widths }
    }

    pub fn line(&self, row: &[String]) -> String {
        let mut cells = Vec::new();
        for (column, cell) in row.iter().enumerate() {
            let gap = " ".repeat(self.widths[column].saturating_sub(cell.width()));
            cells.push(match self.sides[column] {
                Align::Left => format!("{cell}{gap}"),
                Align::Right => format!("{gap}{cell}"),
            });
        }
        cells.join("  ").trim_end().to_owned()
    }
}

/// A table whose first row is its header. The columns after the first `text_columns` go right.
pub fn aligned(text_columns: usize, rows: &[Vec<String>]) -> Vec<String> {
    let side = |column| if column < text_columns { Align::Left } else { Align::Right };
    let grid = Grid::measure((0..rows[0].len()).map(side).collect(), rows);
    rows.iter().map(|row| grid.line(row)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(rows: &[&[&str]]) -> Vec<String> {
        let owned = |row: &&[&str]| row.iter().map(|cell| cell.to_string()).collect();
        aligned(1, &rows.iter().map(owned).collect::<Vec<_>>())
    }

    #[test]
    fn a_wide_character_takes_two_columns_and_a_combining_one_none() {
        assert_eq!(
            table(&[&["Line", "Paid"], &["自動車", "1"], &["cafe\u{301}", "20円"]]),
            ["Line    Paid", "自動車     1", "cafe\u{301}    20円"]
        );
    }

    #[test]
    fn a_remark_sets_no_width() {
        assert_eq!(
            table(&[&["Line", "Paid", "Reserve"], &["marine", "no total"], &["a", "1", "2"]]),
            ["Line    Paid  Reserve", "marine  no total", "a          1        2"]
        );
    }
}
