//! The `factors` block of a pipeline file, and the checked selection that it becomes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::calendar::{Age, Calendar, Day, Origin};
use crate::setting::{Invalid, NumberOr, Text};

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Average {
    #[default]
    Volume,
    Simple,
    Geometric,
    Median,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Every {
    All,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum FromData {
    Estimate,
}

/// The weight of a segment's own factors against those of its line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Credibility {
    /// Step by step, from the segment's noise and from how much the line's segments differ.
    #[serde(rename = "estimate")]
    Estimated,
    #[serde(untagged)]
    Given(f64),
}

/// Link ratios to leave out: an origin's, a diagonal's, or one cell's.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ExclusionSettings {
    origin: Option<Text>,
    /// A day in the development period that the ratio spans.
    date: Option<Day>,
    /// With `date`, every period up to the one that holds this day.
    until: Option<Day>,
    /// Published beside the ratio.
    note: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Exclusion {
    #[serde(skip)]
    pub origin: Option<Origin>,
    #[serde(skip)]
    pub days: Option<(Day, Day)>,
    #[serde(flatten)]
    written: ExclusionSettings,
}

impl Exclusion {
    pub fn note(&self) -> Option<&str> {
        self.written.note.as_deref()
    }

    /// Whether this names the ratio that takes `origin` from one age to the other.
    pub fn matches(&self, origin: Origin, from: Age, to: Age) -> bool {
        self.origin.is_none_or(|named| named == origin)
            && self.days.is_none_or(|(first, last)| {
                last.month() > origin.month_at(from) && first.month() <= origin.month_at(to)
            })
    }
}

/// A factor between two fixed ages, in place of the average.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SetFactor {
    pub from: Age,
    pub to: Age,
    pub factor: f64,
}

/// How link ratios become age-to-age factors. What is left out is inherited.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FactorSettings {
    average: Option<Average>,
    /// Use the link ratios of this many of the latest periods, or `all`.
    latest: Option<NumberOr<usize, Every>>,
    /// The weight of a link ratio that is a year older than another, above 0 and up to 1.
    recency: Option<f64>,
    /// The weight of the segment's own factors against its line's: 0 to 1, or `estimate`.
    credibility: Option<NumberOr<f64, FromData>>,
    /// Leave out this many of the highest ratios at each age.
    drop_high: Option<usize>,
    /// Leave out this many of the lowest ratios at each age.
    drop_low: Option<usize>,
    /// Added to the exclusions that are inherited.
    #[serde(default)]
    exclude: Vec<ExclusionSettings>,
    /// Replaces the set factors that are inherited.
    set: Option<Vec<SetFactor>>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Selection {
    pub average: Average,
    pub latest: Option<usize>,
    /// Where these two are not set, the blend has its own, and other models have 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recency: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub credibility: Option<Credibility>,
    pub drop_high: usize,
    pub drop_low: usize,
    pub exclude: Vec<Exclusion>,
    /// By age, without overlaps.
    pub set: Vec<SetFactor>,
}

impl Selection {
    /// Whether the actuary has asked for the factors to lean on the line's.
    pub fn leans_on_line(&self) -> bool {
        self.credibility.is_some_and(|credibility| credibility != Credibility::Given(1.0))
    }

    /// Whether the actuary has asked for weights by recency or credibility.
    pub fn is_weighted(&self) -> bool {
        self.leans_on_line() || self.recency.is_some_and(|recency| recency < 1.0)
    }
}

impl FactorSettings {
    /// Each exclusion, checked on its own so that a fault can be placed.
    pub fn exclusions(
        &self,
        calendar: &Calendar,
    ) -> impl Iterator<Item = Result<Exclusion, Invalid>> {
        self.exclude.iter().map(|written| written.check(calendar))
    }

    pub fn without_set(&self) -> Self {
        Self { set: None, ..self.clone() }
    }

    /// Lays these settings over `base`.
    pub fn over(&self, base: &Selection, calendar: &Calendar) -> Result<Selection, Invalid> {
        let latest = match self.latest {
            Some(NumberOr::Number(periods)) => Some(periods),
            Some(NumberOr::Other(Every::All)) => None,
            None => base.latest,
        };
        Invalid::unless(latest != Some(0), "latest", "must be 1 or more, or `all`")?;
        let average = self.average.unwrap_or(base.average);
        let recency = self.recency.or(base.recency);
        let is_weight = recency.is_none_or(|recency| recency > 0.0 && recency <= 1.0);
        Invalid::unless(is_weight, "recency", "must be above 0, and at most 1")?;
        Invalid::unless(
            average != Average::Median || recency.is_none_or(|recency| recency == 1.0),
            if self.recency.is_some() { "recency" } else { "average" },
            "a median takes no `recency` weights; set `recency: 1`, or use `latest`",
        )?;
        let credibility = match self.credibility {
            Some(NumberOr::Number(weight)) => {
                let allowed = "must be from 0 to 1, or `estimate`";
                Invalid::unless((0.0..=1.0).contains(&weight), "credibility", allowed)?;
                Some(Credibility::Given(weight))
            }
            Some(NumberOr::Other(FromData::Estimate)) => Some(Credibility::Estimated),
            None => base.credibility,
        };
        let mut set = self.set.clone().unwrap_or_else(|| base.set.clone());
        set.sort_by_key(|factor| factor.from);
        let is_positive = set.iter().all(|set| set.factor > 0.0 && set.factor.is_finite());
        Invalid::unless(is_positive, "set", "each `factor` must be a positive number")?;
        Invalid::unless(
            set.iter().all(|set| set.from < set.to),
            "set",
            "each `to` must be above its `from`",
        )?;
        let is_disjoint = set.windows(2).all(|pair| pair[0].to <= pair[1].from);
        Invalid::unless(is_disjoint, "set", "two factors cover the same ages")?;
        let inherited = base.exclude.iter().cloned().map(Ok);
        Ok(Selection {
            average,
            latest,
            recency,
            credibility,
            drop_high: self.drop_high.unwrap_or(base.drop_high),
            drop_low: self.drop_low.unwrap_or(base.drop_low),
            exclude: inherited.chain(self.exclusions(calendar)).collect::<Result<_, _>>()?,
            set,
        })
    }
}

impl ExclusionSettings {
    fn check(&self, calendar: &Calendar) -> Result<Exclusion, Invalid> {
        let is_named = self.origin.is_some() || self.date.is_some();
        Invalid::unless(is_named, "origin", "name an `origin`, a `date`, or both")?;
        let is_ordered = self.until.is_none() || (self.date.is_some() && self.date <= self.until);
        Invalid::unless(is_ordered, "until", "needs a `date` on or before it")?;
        let origin = self.origin.as_ref().map(|label| calendar.parse_origin(label)).transpose();
        let origin = origin.map_err(|message| Invalid { key: "origin", message })?;
        let days = self.date.map(|date| (date, self.until.unwrap_or(date)));
        let can_match =
            origin.zip(days).is_none_or(|(origin, (_, last))| last.month() > origin.start());
        Invalid::unless(
            can_match,
            "date",
            "can never match: the origin has no link ratio so early",
        )?;
        Ok(Exclusion { origin, days, written: self.clone() })
    }
}
