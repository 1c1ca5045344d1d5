//! The text of a pipeline file, line by line.

use std::fmt::{Display, Write};

use crate::config::Column;

#[derive(Default)]
pub struct Draft {
    name: String,
    /// The lines before `source`, within it, within its `columns`, and after it.
    pub before: Vec<String>,
    pub source: Vec<String>,
    pub columns: Vec<String>,
    pub after: Vec<String>,
}

/// A YAML string that stays on one line, whatever it holds.
pub fn quoted(text: &str) -> String {
    let escaped = text.chars().fold(String::new(), |mut all, c| {
        let _ = match c {
            '"' | '\\' => write!(all, "\\{c}"),
            _ if c.is_control() || (c.is_whitespace() && c != ' ') => {
                write!(all, "\\u{:04x}", c as u32)
            }
            _ => all.write_char(c),
        };
        all
    });
    format!("\"{escaped}\"")
}

pub fn guess(key: &str, value: impl Display, why: impl Display) -> String {
    format!("{key}: {value}  # GUESS: {why}")
}

impl Draft {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn column(&mut self, key: &str, column: Option<&Column>, meaning: &str) {
        self.columns.extend(column.map(|column| guess(key, quoted(&column.name), meaning)));
    }

    pub fn finish(self) -> String {
        let indented = |lines: &[String], depth: usize| -> String {
            lines.iter().map(|line| format!("{:depth$}{line}\n", "")).collect()
        };
        format!(
            "# Written by `runoff init`. Check each line marked GUESS before you rely on a figure.\n\
             version: 1\nname: {}\n{}source:\n{}{}{}{}\
             models: standard  # or a list, such as [chain_ladder, mack]\n\
             output: {{path: out}}\n",
            quoted(&self.name),
            indented(&self.before, 0),
            indented(&self.source, 2),
            if self.columns.is_empty() { "" } else { "  columns:\n" },
            indented(&self.columns, 4),
            indented(&self.after, 0),
        )
    }
}
