//! Where the losses come from, as written and as checked.

use std::collections::BTreeMap;
use std::path::PathBuf;

use runoff_core::calendar::Day;
use runoff_core::setting::{Text, WordOr};
use runoff_core::triangle::ByMeasure;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::checks::Action;
use super::filter::{Filter, FilterFile};
use super::location::{Location, file_block};
use super::node::Node;
use super::query::{Query, TableFile};
use crate::error::Result;

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "SourceKind")]
enum KindName {
    /// One row per transaction.
    Payments,
    /// Triangles already built, one row per cell.
    Cells,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Basis {
    Cumulative,
    Incremental,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Layout {
    /// One row per cell.
    Long,
    /// Origins down, ages across.
    Wide,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum AgeUnit {
    Months,
    /// Development periods, of which the first is 1.
    Periods,
    /// Development periods, of which the first is 0.
    Lags,
    /// The year at whose end the cell is valued.
    CalendarYears,
}

file_block! {
    #[schemars(rename = "Source")]
    pub struct SourceFile {
        kind: KindName,
        /// A file, folder or glob, relative to the pipeline file, or one under `s3://`.
        path: PathBuf,
        /// Cells only.
        basis: Option<Basis>,
        #[serde(default)]
        columns: ColumnsFile,
        /// Payments only. Earlier payments are unknown, not zero.
        history_starts: Option<Day>,
        /// A row must pass every filter.
        #[serde(default)]
        filters: Vec<FilterFile>,
        /// Cells only. The default is `long`.
        #[serde(skip_serializing_if = "Option::is_none")]
        layout: Option<Layout>,
        /// Cells only. The default is `months`.
        #[serde(skip_serializing_if = "Option::is_none")]
        age_unit: Option<AgeUnit>,
        /// SQL whose result is the source. In it, `path` is the table `payments` or `cells`.
        #[serde(skip_serializing_if = "Option::is_none")]
        query: Option<String>,
        /// The query's other tables, by name.
        #[serde(skip_serializing_if = "Option::is_none")]
        tables: Option<BTreeMap<String, WordOr<PathBuf, TableFile>>>,
        /// For a join that drops or multiplies the rows of `path`. The default is `stop`.
        #[serde(skip_serializing_if = "Option::is_none")]
        on_join_change: Option<Action>,
    }
}

/// The source's name for each column.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Columns")]
struct ColumnsFile {
    line: Option<Text>,
    currency: Option<Text>,
    /// Required, except in a wide triangle.
    paid: Option<Text>,
    /// Paid plus the case reserve; for payments, the change in that.
    reported: Option<Text>,
    /// Payments only.
    origin_date: Option<Text>,
    /// Payments only.
    transaction_date: Option<Text>,
    /// Payments only. The claim's identifier, for `claim_cap`.
    claim: Option<Text>,
    /// Cells only.
    origin: Option<Text>,
    /// Cells only, in months.
    age: Option<Text>,
    /// Cells only.
    premium: Option<Text>,
}

/// A column's name, and the setting that asks for it.
#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub setting: Node,
}

/// The columns that say which segment a row belongs to.
#[derive(Clone)]
pub struct Keys {
    pub line: Option<Column>,
    pub segment_by: Vec<Column>,
    pub currency: Option<Column>,
}

impl Keys {
    pub fn all(&self) -> impl Iterator<Item = &Column> {
        self.line.iter().chain(&self.segment_by).chain(&self.currency)
    }
}

pub struct Payments {
    pub origin_date: Column,
    pub transaction_date: Column,
    pub claim: Option<Column>,
    /// In a handover, how many payments a row stands for.
    pub count: Option<Column>,
    pub history_starts: Option<Day>,
}

pub struct Cells {
    pub is_cumulative: bool,
    pub is_wide: bool,
    /// Whether a wide triangle's origins are in its first column, whatever that is called.
    pub is_origin_first: bool,
    pub origin: Column,
    pub age: Column,
    pub age_unit: Option<AgeUnit>,
    pub premium: Option<Column>,
}

pub enum Kind {
    Payments(Payments),
    Cells(Cells),
}

pub struct Source {
    pub location: Location,
    pub kind: Kind,
    pub keys: Keys,
    /// Paid, then reported if it is mapped.
    pub amounts: Vec<Column>,
    pub filters: Vec<Filter>,
    pub query: Option<Query>,
}

impl Source {
    /// The column of each measure that is mapped.
    pub fn measure_columns(&self) -> ByMeasure<&Column> {
        ByMeasure { paid: &self.amounts[0], reported: self.amounts.get(1) }
    }
}

impl SourceFile {
    pub fn check(&self, node: &Node, segment_by: Vec<Column>) -> Result<Source> {
        let names = &self.columns;
        let columns = node.get("columns");
        let column = |key, name: &Text| Column { name: name.0.clone(), setting: columns.get(key) };
        let optional = |key, name: &Option<Text>| name.as_ref().map(|name| column(key, name));
        let required = |key, name| {
            optional(key, name).ok_or_else(|| columns.error(format!("missing key `{key}`")))
        };
        let (own, other, other_keys, other_columns) = match self.kind {
            KindName::Payments => (
                "payments",
                "cells",
                &["basis", "layout", "age_unit"][..],
                ["origin", "age", "premium"],
            ),
            KindName::Cells => (
                "cells",
                "payments",
                &["history_starts"][..],
                ["origin_date", "transaction_date", "claim"],
            ),
        };
        let misplaced = other_columns.iter().map(|key| columns.get(key));
        let misplaced = misplaced.chain(other_keys.iter().map(|key| node.get(key)));
        if let Some(setting) = misplaced.into_iter().find(|setting| !setting.value.is_null()) {
            return Err(setting.error(format!("belongs to a source of `kind: {other}`")));
        }
        let is_wide = self.layout == Some(Layout::Wide);
        for key in ["age", "paid", "reported"].into_iter().filter(|_| is_wide) {
            let message = "does not go with `layout: wide`, which is one triangle of paid losses \
                           with its ages as headings";
            columns.require(columns.get(key).value.is_null(), key, message)?;
        }
        node.require(!is_wide || self.query.is_none(), "query", "does not go with `layout: wide`")?;
        let implied = |key: &'static str, name| match optional(key, name) {
            None if is_wide => Ok(Column { name: key.into(), setting: node.get("layout") }),
            _ => required(key, name),
        };
        let is_apart = names.origin_date.is_none() || names.origin_date != names.transaction_date;
        columns.require(is_apart, "transaction_date", "must not be the column of `origin_date`")?;
        let kind = match self.kind {
            KindName::Payments => Kind::Payments(Payments {
                origin_date: required("origin_date", &names.origin_date)?,
                transaction_date: required("transaction_date", &names.transaction_date)?,
                claim: optional("claim", &names.claim),
                count: None,
                history_starts: self.history_starts,
            }),
            KindName::Cells => {
                node.require(
                    self.basis.is_some(),
                    "basis",
                    "must be `cumulative` or `incremental`",
                )?;
                Kind::Cells(Cells {
                    is_cumulative: self.basis == Some(Basis::Cumulative),
                    is_wide,
                    is_origin_first: names.origin.is_none(),
                    origin: implied("origin", &names.origin)?,
                    age: implied("age", &names.age)?,
                    age_unit: self.age_unit,
                    premium: optional("premium", &names.premium),
                })
            }
        };
        let mut filters = Vec::new();
        for (filter, node) in self.filters.iter().zip(node.get("filters").items()) {
            filters.push(filter.check(&node)?);
        }
        Ok(Source {
            location: Location::read(node, "source")?,
            query: Query::read(node, own)?,
            kind,
            keys: Keys {
                line: optional("line", &names.line),
                segment_by,
                currency: optional("currency", &names.currency),
            },
            amounts: [implied("paid", &names.paid)?]
                .into_iter()
                .chain(optional("reported", &names.reported))
                .collect(),
            filters,
        })
    }
}
