//! Credibilities and weights from `parameters`, with a column for each name.

use std::collections::BTreeMap;

use super::Export;
use super::sheet::{Content, Style, Tab};
use crate::error::{Context, Result};
use crate::publish::Record;
use crate::publish::tables::{Parameters, Reserves};

/// What a sheet has a row for, within a segment and a model.
#[derive(Clone, Copy, PartialEq)]
enum Each {
    Segment,
    Age,
    Origin,
}

struct Layout {
    name: &'static str,
    each: Each,
    /// A parameter's name, and its column's title and style.
    columns: &'static [(&'static str, &'static str, Style)],
}

#[rustfmt::skip]
const LAYOUTS: [Layout; 3] = [
    Layout { name: "Credibility", each: Each::Segment, columns: &[
        ("credibility", "Credibility", Style::Percent),
        ("open_case_reserves", "Open case reserves", Style::Amount),
        ("possibly_missing", "Possibly missing", Style::Amount),
        ("process_std_error", "Process std error", Style::Amount),
        ("parameter_std_error", "Parameter std error", Style::Amount),
        ("line_std_error", "Line std error", Style::Amount),
        ("model_std_error", "Model std error", Style::Amount),
    ]},
    Layout { name: "Credibility by age", each: Each::Age, columns: &[
        ("credibility paid", "Credibility paid", Style::Percent),
        ("credibility reported", "Credibility reported", Style::Percent),
        ("credibility case_runoff", "Credibility case runoff", Style::Percent),
        ("credibility", "Credibility", Style::Percent),
    ]},
    Layout { name: "Weights", each: Each::Origin, columns: &[
        ("expected_losses paid", "Expected losses paid", Style::Amount),
        ("own_weight paid", "Own weight paid", Style::Percent),
        ("expected_losses reported", "Expected losses reported", Style::Amount),
        ("own_weight reported", "Own weight reported", Style::Percent),
        ("reserve paid", "Reserve paid", Style::Amount),
        ("weight paid", "Weight paid", Style::Percent),
        ("reserve reported", "Reserve reported", Style::Amount),
        ("weight reported", "Weight reported", Style::Percent),
        ("reserve case_runoff", "Reserve case runoff", Style::Amount),
        ("weight case_runoff", "Weight case runoff", Style::Percent),
    ]},
];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    /// The line, the segment and the model.
    fit: [String; 3],
    origin: Option<String>,
    age: Option<i64>,
}

impl Key {
    /// A row must start with these columns. One that its table lacks is read as nulls.
    const COLUMNS: [&str; 5] = ["line", "segment", "model", "origin", "age_months"];

    fn of(row: Record) -> Self {
        Self {
            fit: [0, 1, 2].map(|at| row.text(at).unwrap_or_default().to_owned()),
            origin: row.text(3).map(str::to_owned),
            age: row.integer(4),
        }
    }

    fn each(&self) -> Each {
        match (&self.origin, self.age) {
            (Some(_), _) => Each::Origin,
            (None, Some(_)) => Each::Age,
            (None, None) => Each::Segment,
        }
    }
}

struct Figures {
    /// In the order of the layout's columns.
    estimates: Vec<Option<f64>>,
    reserve: Option<f64>,
}

impl Export<'_> {
    pub(super) fn credibilities(&mut self) -> Result<()> {
        for layout in &LAYOUTS {
            let rows = self.gather(layout)?;
            self.lay_out(layout, &rows)?;
        }
        Ok(())
    }

    fn gather(&self, layout: &Layout) -> Result<BTreeMap<Key, Figures>> {
        let mut rows = BTreeMap::new();
        let blank = || Figures { estimates: vec![None; layout.columns.len()], reserve: None };
        let names = [&Key::COLUMNS[..], &["name", "estimate"]].concat();
        self.store.read(Parameters::TABLE.name, self.key, &names, |row| {
            let column = layout.columns.iter().position(|(name, ..)| row.text(5) == Some(*name));
            let Some(column) = column else { return };
            let key = Key::of(row);
            if key.each() == layout.each {
                rows.entry(key).or_insert_with(blank).estimates[column] = row.number(6);
            }
        })?;
        if layout.each == Each::Segment {
            // Mack's method also splits its standard error, but has no overall credibility.
            rows.retain(|_, figures| figures.estimates[0].is_some());
        }
        if layout.each != Each::Age && !rows.is_empty() {
            let names = [&Key::COLUMNS[..], &["level", "reserve"]].concat();
            self.store.read(Reserves::TABLE.name, self.key, &names, |row| {
                if matches!(row.text(5), Some("segment" | "origin"))
                    && let Some(figures) = rows.get_mut(&Key { age: None, ..Key::of(row) })
                {
                    figures.reserve = row.number(6);
                }
            })?;
        }
        Ok(rows)
    }

    /// A column that no row fills is left out.
    fn lay_out(&mut self, layout: &Layout, rows: &BTreeMap<Key, Figures>) -> Result<()> {
        let is_filled = |&at: &usize| rows.values().any(|own| own.estimates[at].is_some());
        let filled: Vec<usize> = (0..layout.columns.len()).filter(is_filled).collect();
        let mut titles = Vec::from(["Line", "Segment", "Model"].map(|title| (title, Style::Name)));
        titles.extend(match layout.each {
            Each::Segment => None,
            Each::Age => Some(("Age months", Style::Count)),
            Each::Origin => Some(("Origin", Style::Name)),
        });
        titles.extend(filled.iter().map(|&at| (layout.columns[at].1, layout.columns[at].2)));
        titles.extend((layout.each != Each::Age).then_some(("Reserve", Style::Amount)));
        let titles = titles.into_iter().map(|(title, style)| (title.to_owned(), style)).collect();

        let mut sheet = Tab::new(&mut self.book, layout.name, titles);
        for (key, figures) in rows {
            let names = key.fit.iter().chain(&key.origin).map(|name| Content::Text(name));
            let age = key.age.map(|age| Content::Number(age as f64));
            let estimates = filled.iter().map(|&at| figures.estimates[at]);
            let estimates = estimates.map(|value| value.map_or(Content::Empty, Content::Number));
            sheet.push(
                names.chain(age).chain(estimates).chain(figures.reserve.map(Content::Number)),
            );
        }
        sheet.finish().on(self.path, "write")
    }
}
