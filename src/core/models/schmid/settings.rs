//! The settings of `schmid`, and their bounds.

use std::borrow::Cow;
use std::collections::BTreeMap;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::late_decay::LateDecay;
use crate::calendar::Age;
use crate::limits;
use crate::setting::{Invalid, NumberOr, Text};

/// The fewest years of a price index to which its process is fitted.
pub const FEWEST_INDEX_YEARS: usize = 10;
const MOST_KNOTS: usize = 100;
const MOST_ITERATIONS: usize = 1_000_000;

/// Schmid's Bayesian model of log increments, for long tails.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Schmid {
    /// Whether the paper's priors are restrained where the data is thin.
    pub(super) priors: PriorChoice,
    /// A future payment counts for at most this multiple of its median.
    pub(super) payment_limit: f64,
    /// What calendar effects are centred on: a yearly rate, or a price index. The default is zero.
    pub(super) inflation: Option<NumberOr<f64, Indexed>>,
    /// The ages at which the consumption path bends. By default their number and places are sampled.
    pub(super) knots: Option<Vec<Age>>,
    /// The origins among which a second consumption path starts.
    pub(super) structural_break: Option<Break>,
    /// The paper's rates of decay, for the ages after the last payment in the data.
    pub(super) late_decay: Option<LateDecay>,
    /// The chance that a period has any payment.
    pub(super) payment_probability: PaymentProbability,
    /// How long the chains run.
    pub(super) sampler: Sampler,
}

impl Default for Schmid {
    fn default() -> Self {
        Self {
            priors: PriorChoice::Restrained,
            payment_limit: 10.0,
            inflation: None,
            knots: None,
            structural_break: None,
            late_decay: None,
            payment_probability: PaymentProbability::default(),
            sampler: Sampler::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "SchmidPriors")]
pub enum PriorChoice {
    /// Scales are held where the data is thin, and `payment_limit` applies to the ranges too.
    Restrained,
    /// The paper's priors, and ranges without a limit.
    Paper,
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "SchmidInflation")]
pub struct Indexed {
    /// The index by calendar year, or the path of a CSV file of years and values.
    pub index: PriceIndex,
}

/// The level of prices in each calendar year.
#[derive(Debug, Deserialize, Serialize)]
#[serde(try_from = "BTreeMap<Year, f64>")]
pub struct PriceIndex(pub BTreeMap<i32, f64>);

/// A key, which is a number in YAML and text in JSON.
#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "Text")]
struct Year(i32);

impl TryFrom<Text> for Year {
    type Error = String;

    fn try_from(text: Text) -> Result<Self, String> {
        let (first, last) = limits::YEARS.into_inner();
        let year = text.parse().ok().filter(|year| limits::YEARS.contains(year));
        year.map(Self).ok_or_else(|| format!("`{}` is not a year from {first} to {last}", &*text))
    }
}

impl TryFrom<BTreeMap<Year, f64>> for PriceIndex {
    type Error = String;

    fn try_from(given: BTreeMap<Year, f64>) -> Result<Self, String> {
        let levels: BTreeMap<i32, f64> = given.into_iter().map(|(year, x)| (year.0, x)).collect();
        if let Some((year, level)) = levels.iter().find(|(_, x)| !(x.is_finite() && **x > 0.0)) {
            return Err(format!("the level for {year} is {level}, but must be a positive number"));
        }
        let mut pairs = levels.keys().zip(levels.keys().skip(1));
        if let Some((year, _)) = pairs.find(|&(year, next)| year + 1 != *next) {
            return Err(format!("has no level for {}", year + 1));
        }
        if levels.len() < FEWEST_INDEX_YEARS {
            return Err(format!("needs at least {FEWEST_INDEX_YEARS} years"));
        }
        Ok(Self(levels))
    }
}

impl JsonSchema for PriceIndex {
    fn schema_name() -> Cow<'static, str> {
        "PriceIndex".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let level = json_schema!({"type": "number", "exclusiveMinimum": 0});
        json_schema!({"type": ["string", "object"], "additionalProperties": level})
    }
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "SchmidBreak")]
pub struct Break {
    /// The earliest origin that may be the first on the new path.
    pub from: Text,
    /// The latest. The default is `from`.
    pub to: Option<Text>,
}

#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "SchmidPaymentProbability")]
pub struct PaymentProbability {
    /// The prior means of the Gompertz curve's level and yearly rate. The default fits them.
    pub prior_means: Option<[f64; 2]>,
    /// Later origins, whose payments go on for longer.
    pub shifts: Vec<Shift>,
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "SchmidShift")]
pub struct Shift {
    /// The first origin to which the shift applies. It holds until that of the next shift.
    pub from: Text,
    /// How much later the curve falls.
    pub months: i32,
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "SchmidSampler")]
pub struct Sampler {
    pub chains: usize,
    /// Each chain's iterations before the targets are first checked. A quarter are warm-up.
    pub min_iterations: Option<usize>,
    /// Each chain's iterations before giving up. The default falls as the triangle grows.
    pub max_iterations: Option<usize>,
    /// The effective sample size that each watched quantity must reach.
    pub target_ess: f64,
    /// The R-hat that none may exceed.
    pub target_rhat: f64,
}

impl Default for Sampler {
    fn default() -> Self {
        Self {
            chains: 4,
            min_iterations: None,
            max_iterations: None,
            target_ess: 400.0,
            target_rhat: 1.02,
        }
    }
}

impl Schmid {
    pub(super) fn check_settings(&self) -> Result<(), Invalid> {
        let is_limit = (2.0..=1_000.0).contains(&self.payment_limit);
        Invalid::unless(is_limit, "payment_limit", "must be from 2 to 1,000 times the median")?;
        if let Some(NumberOr::Number(rate)) = self.inflation {
            let allowed = "must be a yearly rate from -0.5 to 0.5, such as 0.03 for 3%";
            Invalid::unless((-0.5..=0.5).contains(&rate), "inflation", allowed)?;
        }
        Invalid::unless(
            self.inflation.is_some()
                || !self.late_decay.is_some_and(LateDecay::is_net_of_inflation),
            "late_decay",
            "the medical rates are net of inflation, so set `inflation` too; 0 leaves it out",
        )?;
        let knots = self.knots.as_deref().unwrap_or_default();
        Invalid::unless(
            knots.len() <= MOST_KNOTS && knots.is_sorted_by(|a, b| a < b),
            "knots",
            format!("must list at most {MOST_KNOTS} ages in months, each above the one before"),
        )?;
        self.payment_probability.check()?;
        self.sampler.check()
    }
}

impl PaymentProbability {
    fn check(&self) -> Result<(), Invalid> {
        let require = |holds, message: &str| Invalid::unless(holds, "payment_probability", message);
        let is_curve = |[level, rate]: [f64; 2]| {
            (0.01..=1e12).contains(&level) && (1e-4..=10.0).contains(&rate)
        };
        require(
            self.prior_means.is_none_or(is_curve),
            "`prior_means` must be a level from 0.01 to 1e12 and a yearly rate from 0.0001 to 10",
        )?;
        let most = limits::AGE_MONTHS;
        require(
            self.shifts.iter().all(|shift| (-most..=most).contains(&shift.months)),
            &format!("a shift's `months` must be from -{most} to {most}"),
        )
    }
}

impl Sampler {
    fn check(&self) -> Result<(), Invalid> {
        let require = |holds, message: &str| Invalid::unless(holds, "sampler", message);
        require((2..=16).contains(&self.chains), "`chains` must be from 2 to 16")?;
        let lengths = [self.min_iterations, self.max_iterations];
        require(
            lengths.iter().flatten().all(|count| (20..=MOST_ITERATIONS).contains(count)),
            "`min_iterations` and `max_iterations` must be from 20 to 1,000,000",
        )?;
        require(
            lengths.iter().flatten().is_sorted(),
            "`min_iterations` must not be above `max_iterations`",
        )?;
        require(
            (10.0..=10_000.0).contains(&self.target_ess),
            "`target_ess` must be from 10 to 10,000",
        )?;
        require(
            (1.001..=1.5).contains(&self.target_rhat),
            "`target_rhat` must be from 1.001 to 1.5",
        )
    }
}
