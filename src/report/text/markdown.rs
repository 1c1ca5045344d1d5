//! GitHub's Markdown, in which users' text stays text.

use crate::words;

/// A comment on a pull request has a limit on its size.
const MOST_ROWS: usize = 100;

/// A code span, whose fence is longer than any run of backticks in it.
pub fn code(text: &str) -> String {
    let text = words::printable(text);
    let fence = "`".repeat(1 + text.split(|c| c != '`').map(str::len).max().unwrap_or(0));
    let pad = if text.contains('`') || text.trim() != text { " " } else { "" };
    format!("{fence}{pad}{text}{pad}{fence}")
}

/// The columns after the first `text_columns` are aligned right.
pub fn table(header: &[&str], text_columns: usize, rows: Vec<Vec<String>>) -> String {
    let rule: Vec<&str> = (0..header.len())
        .map(|column| if column < text_columns { "---" } else { "---:" })
        .collect();
    let mut lines = vec![format!("| {} |", header.join(" | ")), format!("|{}|", rule.join("|"))];
    lines.extend(rows.iter().take(MOST_ROWS).map(|row| line(row)));
    if rows.len() > MOST_ROWS {
        lines.push(format!("\nAnd {}.", words::count(rows.len() - MOST_ROWS, "more row")));
    }
    lines.join("\n")
}

/// A bar ends a cell even inside a code span, unless it is escaped.
fn line(row: &[String]) -> String {
    let cells: Vec<String> = row.iter().map(|cell| cell.replace('|', r"\|")).collect();
    format!("| {} |", cells.join(" | "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_leave_its_span_or_its_cell() {
        assert_eq!(code("a`b``"), "``` a`b`` ```");
        assert!(table(&["x"], 1, vec![vec![code("a|b\n<i>")]]).ends_with(r"| `a\|b\n<i>` |"));
    }
}
