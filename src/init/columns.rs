//! Which of a file's columns plays which part, going by names and kinds.

use crate::config::Column;
use crate::formats::text;
use crate::ingest::glance::Kind;

pub const LINE: &str = "line_of_business lob line class product branch sparte";
pub const CURRENCY: &str = "currency ccy";
pub const PAID: &str = "paid payment amount betrag montant cost value loss";

/// The columns that have no part yet.
#[derive(Clone)]
pub struct Columns(Vec<(Column, Kind)>);

/// Whether a word of `name` begins with `stem`, or for a short stem, is it.
pub fn has_stem(name: &str, stem: &str) -> bool {
    let spaced: String = name
        .chars()
        .zip(std::iter::once(' ').chain(name.chars()))
        .flat_map(|(own, before)| {
            (own.is_uppercase() && before.is_lowercase()).then_some(' ').into_iter().chain([own])
        })
        .collect();
    let name = format!("_{}_", text::folded(&spaced.replace(['-', '.'], " ")));
    name.contains(&format!("_{stem}{}", if stem.len() <= 2 { "_" } else { "" }))
}

impl Columns {
    pub fn new(mut columns: Vec<(Column, Kind)>) -> Self {
        columns.retain(|(_, kind)| *kind != Kind::Empty);
        Self(columns)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &(Column, Kind)> {
        self.0.iter()
    }

    /// Takes the column that fits and has the earliest of `stems` in its name.
    pub fn named(&mut self, stems: &str, fits: impl Fn(&str, Kind) -> bool) -> Option<Column> {
        let mut stems = stems.split(' ');
        stems.find_map(|stem| self.first(|name, kind| has_stem(name, stem) && fits(name, kind)))
    }

    /// Takes the first column that fits.
    pub fn first(&mut self, fits: impl Fn(&str, Kind) -> bool) -> Option<Column> {
        let at = self.0.iter().position(|(column, kind)| fits(&column.name, *kind))?;
        Some(self.0.remove(at).0)
    }

    /// The column of amounts: by its name, or else the first that has decimals.
    pub fn amount(&mut self, stems: &str) -> Option<Column> {
        self.named(stems, |name, kind| {
            is_amount(name, kind) && matches!(kind, Kind::Number | Kind::Integer)
        })
        .or_else(|| self.first(|name, kind| is_amount(name, kind) && kind == Kind::Number))
        .or_else(|| self.named(stems, is_amount))
        .or_else(|| self.first(|name, kind| is_amount(name, kind) && kind == Kind::Integer))
    }

    pub fn key(&mut self, stems: &str) -> Option<Column> {
        self.named(stems, |name, kind| is_key(kind) && !has_any(name, "id no number"))
    }
}

pub fn has_any(name: &str, stems: &str) -> bool {
    stems.split(' ').any(|stem| has_stem(name, stem))
}

pub fn is_key(kind: Kind) -> bool {
    !matches!(kind, Kind::Number | Kind::Date)
}

pub fn is_amount(name: &str, kind: Kind) -> bool {
    !matches!(kind, Kind::Date | Kind::Flag)
        && !has_any(name, "id no number type code status year claim_id")
}
