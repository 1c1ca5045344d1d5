//! The rules of `by_origin`: which origins each one names, and what it picks for them.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::calendar::{Calendar, Origin};
use crate::setting::Text;
use crate::triangle::Triangle;
use crate::{limits, words};

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a model's name, a list of names, or a block of names and weights"
)]
#[schemars(inline)]
pub enum Sources {
    One(String),
    Equal(Vec<String>),
    Weighted(BTreeMap<String, f64>),
}

impl Sources {
    /// The names with their weights, as they are written.
    pub fn weights(&self) -> Vec<(&str, f64)> {
        match self {
            Self::One(name) => vec![(name, 1.0)],
            Self::Equal(names) => names.iter().map(|name| (name.as_str(), 1.0)).collect(),
            Self::Weighted(weights) => {
                weights.iter().map(|(name, &weight)| (name.as_str(), weight)).collect()
            }
        }
    }

    /// The name, if there is only one.
    pub fn only(&self) -> Option<&str> {
        match self.weights()[..] {
            [(name, _)] => Some(name),
            _ => None,
        }
    }

    pub fn check(&self) -> Result<(), String> {
        let weights = self.weights();
        let is_repeat = |at: usize| weights[..at].iter().any(|(name, _)| *name == weights[at].0);
        require(
            !weights.is_empty() && !(0..weights.len()).any(is_repeat),
            "`of` must name one model or more, each once",
        )?;
        let are_weights = weights.iter().all(|(_, weight)| (0.0..1e9).contains(weight));
        let has_one = weights.iter().any(|&(_, weight)| weight > 0.0);
        require(are_weights && has_one, "each weight must be 0 or more, and one above 0")
    }
}

/// The origins that meet every condition given, and their `of` or `ultimate`.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "OriginRule")]
pub struct Rule {
    /// This many of the segment's newest origins.
    latest: Option<usize>,
    /// One origin, by its label.
    origin: Option<Text>,
    /// This origin and those after it.
    from: Option<Text>,
    /// This origin and those before it.
    to: Option<Text>,
    /// The origins that have paid less than this share of their ultimate by the model's own `of`.
    developed_under: Option<f64>,
    /// The origins that have paid this share of it, or more.
    developed_over: Option<f64>,
    /// An earlier model, or several with a weight each.
    of: Option<Sources>,
    /// A manual figure for the whole of one `origin`, paid losses included.
    ultimate: Option<f64>,
    /// Published beside the selection.
    note: Option<Text>,
}

pub enum Pick<'a> {
    Models(&'a Sources),
    Ultimate(f64),
}

/// The first and the last origin of a rule, where it has them.
pub struct Ends {
    first: Option<Origin>,
    last: Option<Origin>,
}

impl Rule {
    pub fn check(&self) -> Result<(), String> {
        let has_range = self.from.is_some() || self.to.is_some();
        let has_others = self.latest.is_some() || has_range || self.needs_developed_share();
        require(
            has_others || self.origin.is_some(),
            "name the origins with `latest`, `origin`, `from`, `to`, `developed_under` or `developed_over`",
        )?;
        require(!has_others || self.origin.is_none(), "`origin` takes no other condition")?;
        require(self.latest != Some(0), "`latest` must be 1 or more")?;
        let mut shares = self.developed_under.iter().chain(&self.developed_over);
        require(
            shares.all(|&share| share > 0.0 && share <= 1.0),
            "a developed share must be above 0 and at most 1: write 60% as 0.6",
        )?;
        let is_empty = self
            .developed_over
            .zip(self.developed_under)
            .is_some_and(|(over, under)| over >= under);
        require(!is_empty, "`developed_over` must be below `developed_under`")?;
        match (&self.of, self.ultimate) {
            (Some(sources), None) => sources.check(),
            (None, Some(ultimate)) => {
                require(self.origin.is_some(), "a manual `ultimate` is for one `origin`")?;
                require(ultimate.abs() <= limits::AMOUNT, "`ultimate` must be an amount")
            }
            _ => Err("give either `of` or `ultimate`".into()),
        }
    }

    pub fn origins(&self, calendar: &Calendar) -> Result<Ends, String> {
        let parse =
            |label: Option<&Text>| label.map(|label| calendar.parse_origin(label)).transpose();
        let first = parse(self.origin.as_ref().or(self.from.as_ref()))?;
        let last = parse(self.origin.as_ref().or(self.to.as_ref()))?;
        require(
            first.zip(last).is_none_or(|(first, last)| first <= last),
            "`from` must not be after `to`",
        )?;
        Ok(Ends { first, last })
    }

    /// The rows that the rule names. `developed` is by row, if [the rule needs it](Self::needs_developed_share).
    pub fn rows(&self, triangle: &Triangle, developed: &[f64]) -> Result<Vec<usize>, String> {
        let Ends { first, last } = self.origins(&triangle.calendar)?;
        let count = triangle.rows.len();
        let is_named = |&row: &usize| {
            let origin = triangle.rows[row].origin;
            first.is_none_or(|first| first <= origin)
                && last.is_none_or(|last| origin <= last)
                && self.latest.is_none_or(|latest| count - row <= latest)
                && self.developed_under.is_none_or(|share| developed[row] < share)
                && self.developed_over.is_none_or(|share| developed[row] >= share)
        };
        Ok((0..count).filter(is_named).collect())
    }

    pub fn needs_developed_share(&self) -> bool {
        self.developed_under.is_some() || self.developed_over.is_some()
    }

    pub fn pick(&self) -> Pick<'_> {
        match &self.of {
            Some(sources) => Pick::Models(sources),
            None => Pick::Ultimate(self.ultimate.expect("a checked rule has one of the two")),
        }
    }

    pub fn sources(&self) -> Option<&Sources> {
        self.of.as_ref()
    }

    pub fn origin(&self) -> Option<&str> {
        self.origin.as_deref()
    }

    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// The manual figure in words, if there is one.
    pub fn manual_figure(&self) -> Option<String> {
        let ultimate = self.ultimate.filter(|&ultimate| ultimate != 0.0)?;
        Some(format!("ultimate of {} for {}", words::grouped(ultimate, 0), self.origin()?))
    }
}

fn require(holds: bool, message: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(message.into()) }
}
