//! The views that every engine offers, from the tables' declaration.
//!
//! Users' queries rely on their names, and on their columns' names and order.

use crate::publish::tables::{BacktestTotals, Backtests, Bookings, Runs};
use crate::publish::{Table, Type, tables};

pub const PIPELINE: &str = "pipeline";
pub const VALUATION_DATE: &str = "valuation_date";
pub const RUN_ID: &str = "run_id";
pub const LINE_KEY: &str = "line_key";

/// Which runs a view shows.
#[derive(Clone, Copy, PartialEq)]
pub enum RunFilter {
    Committed,
    /// The last of each pipeline and valuation date.
    Latest,
    /// The one that the last booking of each pipeline and valuation date names.
    Booked,
}

#[derive(Clone, Copy)]
pub struct SqlView {
    pub table: &'static Table,
    pub scope: RunFilter,
}

/// A column of a table or a view.
#[derive(Clone, Copy)]
pub struct Field {
    pub name: &'static str,
    pub kind: Type,
    pub doc: &'static str,
}

impl SqlView {
    /// Every view, each after those that it is defined by.
    pub fn all() -> Vec<Self> {
        let mut tables = tables::ALL.to_vec();
        tables.sort_by_key(|table| !is_runs(table));
        [RunFilter::Committed, RunFilter::Latest, RunFilter::Booked]
            .into_iter()
            .flat_map(|scope| tables.iter().map(move |&table| Self { table, scope }))
            .filter(|view| view.scope != RunFilter::Booked || belongs_to_runs(view.table))
            .collect()
    }

    pub fn name(self) -> String {
        let prefix = match self.scope {
            RunFilter::Committed => "",
            RunFilter::Latest => "latest_",
            RunFilter::Booked => "booked_",
        };
        format!("{prefix}{}", self.table.name)
    }

    /// The pipeline, the partition columns, and then the table's own.
    pub fn fields(self) -> Vec<Field> {
        let pipeline = Field { name: PIPELINE, kind: Type::Utf8, doc: "The pipeline's `name`." };
        let own = stored_fields(self.table).filter(|field| field.name != PIPELINE);
        [pipeline].into_iter().chain(partition_fields(self.table)).chain(own).collect()
    }

    /// The view that lists this one's pipelines, valuation dates and run ids.
    pub fn register(self) -> Self {
        Self { table: if belongs_to_runs(self.table) { Runs::TABLE } else { self.table }, ..self }
    }
}

pub fn is_runs(table: &Table) -> bool {
    table.name == Runs::TABLE.name
}

/// Whether a row in `runs` commits the table's rows. The others are committed by their one move.
fn belongs_to_runs(table: &Table) -> bool {
    ![Backtests::TABLE.name, BacktestTotals::TABLE.name, Bookings::TABLE.name].contains(&table.name)
}

/// The columns inside a table's files.
pub fn stored_fields(table: &Table) -> impl Iterator<Item = Field> {
    table.columns.iter().map(|column| Field {
        name: column.name,
        kind: column.kind,
        doc: column.doc.trim(),
    })
}

/// The columns in the names of a table's folders, from the outside in.
pub fn partition_fields(table: &Table) -> impl Iterator<Item = Field> {
    let fields = [
        Field { name: VALUATION_DATE, kind: Type::Date32, doc: "The valuation date." },
        Field { name: RUN_ID, kind: Type::Utf8, doc: "An id that sorts by its start time." },
        Field { name: LINE_KEY, kind: Type::Utf8, doc: "The line's folder, or `all`." },
    ];
    fields.into_iter().take(if is_runs(table) { 2 } else { 3 })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn no_two_views_or_columns_share_a_name() {
        let views = SqlView::all();
        let names: BTreeSet<_> = views.iter().map(|view| view.name()).collect();
        assert_eq!(names.len(), views.len());
        for view in views {
            let names: BTreeSet<_> = view.fields().iter().map(|field| field.name).collect();
            assert_eq!(names.len(), view.fields().len(), "{}", view.name());
        }
    }

    #[test]
    fn every_comment_fits_in_a_metastore() {
        for table in tables::ALL {
            for field in stored_fields(table) {
                assert!(field.doc.len() <= 255, "{}.{}", table.name, field.name);
            }
        }
    }
}
