//! The fifteen terms of equation (2.5), and ways to choose among them.

use std::borrow::Cow;
use std::fmt;

use nalgebra::{DMatrix, DVector};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::stats::{RANK_TOLERANCE, scale_columns};
use crate::words;

/// i^p / j^q, in the paper's order. The first is the constant.
const NAMES: [&str; 15] = [
    "1", "i", "i^2", "1/j", "1/j^2", "1/j^3", "1/j^4", "i/j", "i/j^2", "i/j^3", "i/j^4", "i^2/j",
    "i^2/j^2", "i^2/j^3", "i^2/j^4",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "crate::setting::Text", into = "String")]
pub struct Term(usize);

impl Term {
    pub const CONSTANT: Self = Self(0);
    /// Equation (3.2), whose printed i j^4 is i/j^4.
    pub const PAPER: [Self; 7] = [Self(0), Self(4), Self(5), Self(6), Self(10), Self(12), Self(13)];

    pub fn all() -> Vec<Self> {
        (0..NAMES.len()).map(Self).collect()
    }

    /// The p of i^p / j^q.
    fn origin_power(self) -> i32 {
        let at = self.0 as i32;
        if at < 3 { at } else { (at - 3) / 4 }
    }

    /// The q of i^p / j^q.
    pub fn age_power(self) -> i32 {
        let at = self.0 as i32;
        if at < 3 { 0 } else { (at - 3) % 4 + 1 }
    }

    pub fn at(self, i: f64, j: f64) -> f64 {
        i.powi(self.origin_power()) / j.powi(self.age_power())
    }
}

impl TryFrom<crate::setting::Text> for Term {
    type Error = String;

    fn try_from(name: crate::setting::Text) -> Result<Self, String> {
        let found = NAMES.iter().position(|known| *known == name.replace(' ', ""));
        found.map(Self).ok_or_else(|| {
            format!("`{}` is not one of the terms {}", name.0, words::choices(&name, NAMES))
        })
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[self.0])
    }
}

impl From<Term> for String {
    fn from(term: Term) -> Self {
        term.to_string()
    }
}

impl JsonSchema for Term {
    fn schema_name() -> Cow<'static, str> {
        "AngusTerm".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [{"enum": NAMES}, {"const": 1}]})
    }
}

/// A column of the regression, rotated into as few rows as keep every inner product.
type RotatedColumn = [f64; NAMES.len() + 1];

/// A regression on which any subset of the candidates is fitted without touching the data again.
pub struct Search {
    /// The constant first.
    candidates: Vec<Term>,
    /// The candidates' columns, then the response's.
    columns: Vec<RotatedColumn>,
    observations: f64,
    /// Sums of squares below this are rounding.
    floor: f64,
    most: usize,
}

/// Some of the candidates, by their index, and the BIC of their fit.
struct Subset {
    bic: f64,
    chosen: Vec<usize>,
}

/// The moves that a stepwise search may make.
#[derive(Clone, Copy, PartialEq)]
pub enum Moves {
    Add,
    Drop,
    Both,
}

fn dot(a: &RotatedColumn, b: &RotatedColumn) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Takes from each of `rest` its part along `pivot`. False if nothing is left of the pivot.
fn eliminate(pivot: &RotatedColumn, rest: &mut [RotatedColumn]) -> bool {
    let length = dot(pivot, pivot);
    // Stricter than the final fit, which therefore never refuses what was chosen.
    if length.sqrt() < 100.0 * RANK_TOLERANCE {
        return false;
    }
    for column in rest {
        let share = dot(pivot, column) / length;
        column.iter_mut().zip(pivot).for_each(|(value, along)| *value -= share * along);
    }
    true
}

impl Search {
    /// `x` has a column for each candidate. No more than `most` terms are chosen.
    pub fn new(candidates: Vec<Term>, mut x: DMatrix<f64>, y: &DVector<f64>, most: usize) -> Self {
        scale_columns(&mut x);
        let mut joined = x.insert_column(candidates.len(), 0.0);
        joined.set_column(candidates.len(), y);
        let r = joined.qr().unpack_r();
        let column =
            |at: usize| std::array::from_fn(|row| r.get((row, at)).copied().unwrap_or(0.0));
        let columns = (0..r.ncols()).map(column).collect();
        Self {
            candidates,
            columns,
            observations: y.len() as f64,
            floor: 1e-24 * y.norm_squared() + f64::MIN_POSITIVE,
            most,
        }
    }

    fn terms(&self, mut chosen: Vec<usize>) -> Vec<Term> {
        chosen.sort_unstable();
        chosen.into_iter().map(|at| self.candidates[at]).collect()
    }

    /// The subset with the constant that has the lowest BIC, out of all of them.
    pub fn best_subset(&self) -> Vec<Term> {
        let mut best = Subset { bic: f64::INFINITY, chosen: vec![0] };
        let mut levels = vec![self.columns.clone(); self.candidates.len() + 1];
        self.explore(&mut vec![0], &mut levels, &mut best);
        self.terms(best.chosen)
    }

    /// `levels[0]` holds the columns with all but the last of `chosen` taken out of them.
    fn explore(
        &self,
        chosen: &mut Vec<usize>,
        levels: &mut [Vec<RotatedColumn>],
        best: &mut Subset,
    ) {
        let last = chosen[chosen.len() - 1];
        let response = self.candidates.len();
        let [before, after, ..] = levels else { return };
        after[last + 1..].copy_from_slice(&before[last + 1..]);
        if !eliminate(&before[last], &mut after[last + 1..]) {
            return;
        }
        let squares = dot(&after[response], &after[response]).max(self.floor);
        let score = bic(squares, self.observations, chosen.len());
        if score < best.bic {
            *best = Subset { bic: score, chosen: chosen.clone() };
        }
        if chosen.len() >= self.most {
            return;
        }
        for next in last + 1..response {
            chosen.push(next);
            self.explore(chosen, &mut levels[1..], best);
            chosen.pop();
        }
    }

    /// `None` if the terms are collinear.
    fn squares(&self, chosen: &[usize]) -> Option<f64> {
        let mut columns: Vec<RotatedColumn> =
            chosen.iter().chain([&self.candidates.len()]).map(|&at| self.columns[at]).collect();
        let is_sound = (0..chosen.len()).all(|at| {
            let (done, rest) = columns.split_at_mut(at + 1);
            eliminate(&done[at], rest)
        });
        is_sound.then(|| dot(&columns[chosen.len()], &columns[chosen.len()]).max(self.floor))
    }

    /// The F statistic of the last of `chosen`, given the others. With k terms, n observations and
    /// residual squares S, it is (n - k) (S without - S with) / S with.
    fn partial_f(&self, chosen: &[usize]) -> Option<f64> {
        let with = self.squares(chosen)?;
        let without = self.squares(&chosen[..chosen.len() - 1])?;
        Some((without - with) / with * (self.observations - chosen.len() as f64))
    }

    /// The F statistic of `term`, given the rest of `chosen`, whether or not it is among them.
    fn f_of(&self, term: usize, chosen: &[usize]) -> Option<f64> {
        let mut terms: Vec<usize> = chosen.iter().copied().filter(|&other| other != term).collect();
        terms.push(term);
        self.partial_f(&terms)
    }

    /// The chosen term with the lowest F, apart from the constant, and that F.
    fn weakest(&self, chosen: &[usize]) -> Option<(usize, f64)> {
        let scored = chosen[1..].iter().filter_map(|&term| Some((term, self.f_of(term, chosen)?)));
        scored.min_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    /// The unused term with the highest F, and that F, if there is room for another.
    fn strongest(&self, chosen: &[usize]) -> Option<(usize, f64)> {
        if chosen.len() >= self.most {
            return None;
        }
        let unused = (1..self.candidates.len()).filter(|term| !chosen.contains(term));
        let scored = unused.filter_map(|term| Some((term, self.f_of(term, chosen)?)));
        scored.max_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    /// Adds the best term while its F passes `threshold`, and drops the worst while its F does
    /// not. A search that only drops starts from as many terms as it may. The constant always
    /// stays.
    pub fn stepwise(&self, threshold: f64, moves: Moves) -> Vec<Term> {
        let mut chosen = vec![0];
        if moves == Moves::Drop {
            for term in 1..self.candidates.len() {
                if chosen.len() < self.most && self.f_of(term, &chosen).is_some() {
                    chosen.push(term);
                }
            }
        }
        // With one threshold for both moves the search cannot cycle; the bound guards rounding.
        for _ in 0..1_000 {
            let weakest = if moves == Moves::Add { None } else { self.weakest(&chosen) };
            let strongest = if moves == Moves::Drop { None } else { self.strongest(&chosen) };
            match (weakest, strongest) {
                (Some((term, f)), _) if f < threshold => chosen.retain(|&other| other != term),
                (_, Some((term, f))) if f > threshold => chosen.push(term),
                _ => break,
            }
        }
        self.terms(chosen)
    }
}

/// Schwarz's criterion for normal errors, less a constant: n ln(S / n) + k ln n.
pub fn bic(residual_squares: f64, observations: f64, terms: usize) -> f64 {
    observations * (residual_squares / observations).ln() + terms as f64 * observations.ln()
}
