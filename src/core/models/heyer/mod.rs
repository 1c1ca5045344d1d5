//! Heyer's (2001) random walk: losses follow a geometric Brownian motion whose drift and variance
//! fall with age. The equations are followed where the paper's exhibits differ from them.

mod curve;
mod diagnostics;
mod discounted;
mod likelihood;
mod projection;
mod ratios;
mod search;
mod space;
#[cfg(test)]
mod tests;
mod walk;
mod workings;

use curve::RateFamily;
use likelihood::{Likelihood, Observations};
use projection::horizon_column;
use ratios::Ratios;
use schemars::JsonSchema;
use search::FittedWalk;
use serde::{Deserialize, Serialize};
use space::Form;
use walk::PerCurve;

use crate::development::selection::Refinement;
use crate::estimate::log_growth::NonPositive;
use crate::estimate::{Estimate, Method, Model, Task, residuals};
use crate::exhibits::{Exhibits, Parameter};
use crate::note::{Code, Note};
use crate::setting::Invalid;
use crate::words;

/// Lognormal development between any two ages, from smooth curves for its drift and variance.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Heyer {
    /// The curve that the rate of growth follows.
    drift_family: CurveFamily,
    /// The curve that the variance of growth follows.
    variance_family: CurveFamily,
    /// Holds the drift's gamma: 0 to 0.95 for `gev`, 0.1 to 5 for `weibull`.
    drift_gamma: Option<f64>,
    /// Holds the variance's gamma, within the same limits.
    variance_gamma: Option<f64>,
    /// What the curves are fitted to.
    likelihood: Likelihood,
    /// What to do about a cumulative of zero or less, which has no logarithm.
    non_positive: NonPositive,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum CurveFamily {
    /// Heyer's equation 8.1, which has the lightest tail.
    Weibull,
    /// Equation 8.2, his own choice.
    #[default]
    Gev,
    /// Equation 8.3, without its constant.
    Power,
    /// Whichever has the lowest AIC.
    Auto,
}

impl CurveFamily {
    fn families(self) -> &'static [RateFamily] {
        match self {
            Self::Weibull => &[RateFamily::Weibull],
            Self::Gev => &[RateFamily::Gev],
            Self::Power => &[RateFamily::Power],
            Self::Auto => &RateFamily::ALL,
        }
    }
}

impl Method for Heyer {
    const NAME: &'static str = "heyer";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors"];

    fn check(&self) -> Result<(), Invalid> {
        for (key, family, gamma) in [
            ("drift_gamma", self.drift_family, self.drift_gamma),
            ("variance_gamma", self.variance_family, self.variance_gamma),
        ] {
            let Some(gamma) = gamma else { continue };
            let &[family @ (RateFamily::Gev | RateFamily::Weibull)] = family.families() else {
                return Err(Invalid { key, message: "needs the family `gev` or `weibull`".into() });
            };
            let [least, most] = family.gamma_limits();
            let allowed = format!("must be {least} to {most} for `{}`", family.name());
            Invalid::unless((least..=most).contains(&gamma), key, allowed)?;
        }
        Ok(())
    }
}

impl Model for Heyer {
    fn cannot_take(&self) -> &'static [Refinement] {
        &[Refinement::AverageByAge, Refinement::Floor]
    }

    fn fit(&self, task: &Task) -> Result<Estimate, Note> {
        let triangle = task.triangle;
        let latest = triangle.latest()?;
        let ratios = Ratios::select(triangle, task.selection);
        let mut warnings = self.screen(task, &latest, &ratios)?;

        let first_fitted = ratios.used.iter().map(|ratio| ratio.from).min().unwrap_or(0);
        let projected = latest.iter().filter(|(_, losses)| *losses > 0.0);
        let first = projected.map(|&(column, _)| column).fold(first_fitted, usize::min);
        let observe = |form| Observations::new(form, &ratios.used, &triangle.ages, first);
        let steps = observe(Likelihood::Increments);
        let (mut fitted, criteria) = self.choose(&steps)?;
        if self.likelihood == Likelihood::Diagonal {
            fitted = search::fit(fitted.forms, &observe(Likelihood::Diagonal), &steps);
        }
        refuse_divergent_tail(task, &fitted)?;
        warnings.extend(search_warnings(&fitted));
        if first < first_fitted {
            let message = format!(
                "No link ratio starts before {} months, so the curves are extended back to {}.",
                triangle.ages[first_fitted], triangle.ages[first]
            );
            warnings.push(Note::new(Code::DevelopmentExtrapolated, message));
        }

        let walk = &fitted.walk;
        let mut estimate = projection::project(task, &latest, walk)?;
        estimate.warnings.splice(0..0, warnings);
        let residuals = diagnostics::residuals(triangle, &ratios.used, walk);
        let mut tests = residuals::of_log_residuals(&residuals);
        tests.extend(diagnostics::goodness_of_fit(&steps, &fitted));
        tests.extend(diagnostics::optimiser(&fitted));
        estimate.exhibits = Exhibits {
            factors: workings::factors(task, &ratios, walk, first),
            parameters: workings::parameters(&fitted).into_iter().chain(criteria).collect(),
            diagnostics: tests,
            residuals,
            choices: Vec::new(),
        };
        workings::report_tail(&mut estimate, task, &latest, &fitted);
        workings::compare_with_chain_ladder(&mut estimate, task, &latest, &ratios, walk);
        estimate.exhibits.factors.extend(ratios.left_out);
        Ok(estimate)
    }
}

impl Heyer {
    /// Skips a triangle whose cumulatives the walk cannot take, or warns of what is passed over.
    fn screen(
        &self,
        task: &Task,
        latest: &[(usize, f64)],
        ratios: &Ratios,
    ) -> Result<Vec<Note>, Note> {
        let triangle = task.triangle;
        let end = horizon_column(task);
        let open_where = |holds: fn(f64) -> bool| -> Vec<(usize, usize)> {
            let rows = latest.iter().enumerate();
            rows.filter(|&(_, &(column, losses))| column < end && holds(losses))
                .map(|(row, &(column, _))| (row, column))
                .collect()
        };
        let name = |&(row, column): &(usize, usize)| triangle.cell_name(row, column);
        let negative = open_where(|x| x < 0.0);
        let zero = open_where(|x| x == 0.0);
        if !negative.is_empty() {
            let message = format!(
                "A lognormal factor cannot develop negative losses to date: {}.",
                words::list(negative.iter().map(name))
            );
            return Err(Note::new(Code::NegativeLatest, message));
        }
        let mut cells = ratios.non_positive.clone();
        cells.extend(&zero);
        if self.non_positive == NonPositive::Skip && !cells.is_empty() {
            let message = format!(
                "The random walk needs cumulatives above zero, and these are not: {}. Set \
                 `non_positive: leave_out` to fit without them.",
                words::list(cells.iter().map(name))
            );
            return Err(Note::new(Code::NonPositiveCumulative, message));
        }

        let mut warnings = Vec::from_iter(ratios.warning(triangle));
        warnings.extend(ratios.about_bounds.iter().cloned());
        if !zero.is_empty() {
            let message = format!(
                "Factors project nothing for origins with no losses to date: {}.",
                words::list(zero.iter().map(|&(row, _)| triangle.label(row)))
            );
            warnings.push(Note::new(Code::ZeroLatest, message));
        }
        let selection = task.selection;
        if selection.is_trimmed() || !selection.set.is_empty() {
            let message = "This model does not use `drop_high`, `drop_low` or `set` in `factors`.";
            warnings.push(Note::new(Code::FactorsNotUsed, message));
        }
        Ok(warnings)
    }

    /// The pair of curves with the lowest AIC, and that of every pair that the data can carry.
    /// Departure: the paper chooses by eye, from least-squares fits (Exhibit 2).
    fn choose(&self, steps: &Observations) -> Result<(FittedWalk, Vec<Parameter>), Note> {
        let forms = |choice: CurveFamily, gamma| {
            choice.families().iter().map(move |&family| Form { family, gamma })
        };
        let pairs = forms(self.drift_family, self.drift_gamma).flat_map(|drift| {
            forms(self.variance_family, self.variance_gamma)
                .map(move |variance| PerCurve { drift, variance })
        });
        let count = steps.count() as usize;
        let moving = steps.spans.iter().filter(|span| !span.is_still()).count();
        let fits: Vec<FittedWalk> = pairs
            .clone()
            .filter(|pair| Needs::of(*pair).are_met_by(count, moving))
            .map(|pair| search::fit(pair, steps, steps))
            .collect();
        let Some(best) = fits.iter().min_by(|a, b| a.aic().total_cmp(&b.aic())) else {
            let Needs { ratios, moving_steps } = pairs.map(Needs::of).min().unwrap_or_default();
            let remedy = " Holding `drift_gamma` and `variance_gamma` needs fewer.";
            let message = format!(
                "The curves need {ratios} link ratios, and {moving_steps} steps in which losses move. The \
                 triangle has {count} and {moving}.{}",
                if moving_steps > 2 { remedy } else { "" }
            );
            return Err(Note::new(Code::TooFewLinkRatios, message));
        };
        let criterion = |fit: &FittedWalk| {
            let PerCurve { drift, variance } = fit.forms.map(|form| form.family.name());
            Parameter::new(format!("aic_{drift}_{variance}"), fit.aic())
        };
        Ok((best.clone(), fits.iter().map(criterion).collect()))
    }
}

/// The least data that can carry a pair of curves.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Needs {
    ratios: usize,
    /// Steps in which losses move.
    moving_steps: usize,
}

impl Needs {
    fn of(forms: PerCurve<Form>) -> Self {
        let PerCurve { drift, variance } = forms.map(Form::parameters);
        Self { ratios: drift + variance + 1, moving_steps: drift.max(variance) }
    }

    fn are_met_by(&self, ratios: usize, moving_steps: usize) -> bool {
        ratios >= self.ratios && moving_steps >= self.moving_steps
    }
}

/// Skips a projection past the data along a drift whose integral has no limit.
fn refuse_divergent_tail(task: &Task, fitted: &FittedWalk) -> Result<(), Note> {
    let oldest = task.triangle.oldest_age();
    let is_past_data = task.horizon.is_some_and(|horizon| horizon > oldest);
    if !is_past_data || workings::implied_tail(task, fitted).is_some() {
        return Ok(());
    }
    let message = format!(
        "The `{}` drift dies away too slowly to have a finite tail, so it is not extended past \
         {oldest} months. Lower `horizon_months`, or set `drift_family` or `drift_gamma`.",
        fitted.walk.drift.family.name()
    );
    Err(Note::new(Code::DivergentTail, message))
}

fn search_warnings(fitted: &FittedWalk) -> impl Iterator<Item = Note> {
    let stalled = "The search for the curves stopped short of the greatest likelihood.";
    let capped = "The variance curve was held at its limit, well above the variance of any step's \
                  link ratios. The curves fit badly, and the mean and range may be too high.";
    let stalled = (!fitted.has_converged()).then(|| Note::new(Code::NotConverged, stalled));
    stalled
        .into_iter()
        .chain(fitted.is_variance_capped.then(|| Note::new(Code::VarianceCapped, capped)))
}
