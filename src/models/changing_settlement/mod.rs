//! Meyers' changing settlement rate model (CAS Monograph 8, 2019): log cumulative losses whose
//! pattern speeds up or slows down from one origin to the next.

mod chain;
mod posterior;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::exhibits::{Parameter, Residual};
use super::forecast::Band;
use super::selection::Pattern;
use super::{Case, Estimate, Method, Model};
use crate::error::{Invalid, Note};
use crate::stats::{ess_and_rhat, mean, quantiles, standard_normal};
use crate::{limits, words};
use chain::{Chain, Draw, Priors};
use posterior::{Data, OriginData};

/// The prior mean of the log loss ratio.
const LOG_LOSS_RATIO: f64 = -0.4;
const CHAINS: usize = 4;
/// Sweeps of each chain: to warm up, and in each round. Rounds go on until the targets are met.
const WARM_UP: usize = 200;
const ROUND: usize = 500;
const MOST_ROUNDS: usize = 6;
const TARGET_ESS: f64 = 200.0;
const TARGET_RHAT: f64 = 1.05;

/// A Bayesian lognormal model of cumulative losses, with a trend in the speed of settlement.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct ChangingSettlement {
    /// The prior standard deviation of the yearly speed-up.
    speed_up_deviation: f64,
    /// The least that a year of development adds to the variance of a log cumulative.
    variance_floor: f64,
}

impl Default for ChangingSettlement {
    fn default() -> Self {
        Self { speed_up_deviation: 0.05, variance_floor: 1e-5 }
    }
}

impl Method for ChangingSettlement {
    const NAME: &'static str = "changing_settlement";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors", "tail"];

    fn check(&self) -> Result<(), Invalid> {
        Invalid::unless(
            (1e-6..=0.2).contains(&self.speed_up_deviation),
            "speed_up_deviation",
            "must be from 0.000001 to 0.2",
        )?;
        Invalid::unless(
            (1e-8..=0.01).contains(&self.variance_floor),
            "variance_floor",
            "must be from 0.00000001 to 0.01",
        )
    }
}

/// The origins that have losses, as the sampler sees them.
struct Logs {
    data: Data,
    /// For each row of the triangle, its place in the data and the offset taken from its logs.
    places: Vec<Option<(usize, f64)>>,
    warnings: Vec<Note>,
}

impl Model for ChangingSettlement {
    fn fit(&self, case: &Case) -> Result<Estimate, Note> {
        let pattern = Pattern::select(case)?;
        let logs = Logs::read(case, &pattern)?;
        let years = f64::from(case.triangle.calendar.step()) / 12.0;
        let priors = Priors {
            speed_up_deviation: self.speed_up_deviation,
            term_limits: [self.variance_floor * years, years],
        };
        let (chains, is_converged) = sample(case, &logs.data, priors)?;
        let draws: Vec<&Draw> = chains.iter().flatten().collect();

        // Past the data, an origin goes on by the selected factors.
        let (last, mut rng) = (logs.data.columns - 1, case.seed.child("predictions").rng());
        let carry = |column: usize| {
            pattern.steps.iter().take(column).skip(last).map(|step| step.factor).product::<f64>()
        };
        let log_cumulative = |draw: &Draw, (place, offset): (usize, f64), column: usize| {
            let speed = logs.data.origins[place].speed(draw.speed_up);
            (
                offset + draw.terms.levels[place] + draw.terms.b[column] * speed,
                draw.variances[column],
            )
        };
        let is_projected = |row: usize| {
            logs.places[row].filter(|_| pattern.latest[row].0 < last.min(pattern.steps.len()))
        };
        let mut forecast = pattern.forecast();
        for (row, path) in forecast.paths.iter_mut().enumerate() {
            let (first, mut before) = pattern.latest[row];
            for (point, column) in path.iter_mut().zip(first + 1..) {
                let (expected, limits) = match is_projected(row) {
                    None => (before + point.increment, [before + point.increment; 3]),
                    Some(place) => {
                        let normals =
                            draws.iter().map(|draw| log_cumulative(draw, place, column.min(last)));
                        let (means, mut logs): (Vec<f64>, Vec<f64>) = normals
                            .map(|(centre, variance)| {
                                (
                                    (centre + variance / 2.0).exp(),
                                    centre + variance.sqrt() * standard_normal(&mut rng),
                                )
                            })
                            .unzip();
                        (
                            carry(column) * mean(&means),
                            quantiles(&mut logs, case.ranges.band())
                                .map(|log| carry(column) * log.exp()),
                        )
                    }
                };
                (point.increment, point.band, before) =
                    (expected - before, Band::Quantiles(limits), expected);
            }
        }

        let mut estimate = pattern.estimate_past_data(case, &forecast)?;
        let end = pattern.steps.len();
        estimate.simulate(case.ranges.draws, |row, developments| {
            let stride = (draws.len() / developments.len()).max(1);
            for (development, draw) in
                developments.iter_mut().zip(draws.iter().step_by(stride).cycle())
            {
                *development = match is_projected(row)
                    .map(|place| log_cumulative(draw, place, end.min(last)))
                {
                    Some((centre, variance)) => {
                        carry(end) * (centre + variance.sqrt() * standard_normal(&mut rng)).exp()
                            - pattern.latest[row].1
                    }
                    None => forecast.paths[row].iter().map(|point| point.increment).sum(),
                };
            }
        });
        estimate.measure_std_errors();
        if !estimate.is_finite(&case.ranges.probabilities) {
            return Err(Note::new("range_overflows", "The range is too wide to be a number."));
        }
        estimate.exhibits.parameters.extend(logs.parameters(case, &chains));
        estimate.exhibits.residuals = logs.residuals(case, &draws);
        estimate.warnings.extend(logs.warnings);
        if !is_converged {
            let message = format!(
                "The chains did not reach an R-hat of {TARGET_RHAT} and an effective sample of {TARGET_ESS}."
            );
            estimate.warnings.push(Note::new("not_converged", message));
        }
        estimate.warn_of_absurd_tail("The triangle is too small or too erratic for this model.");
        Ok(estimate)
    }
}

fn series(chains: &[Vec<Draw>], value: impl Fn(&Draw) -> f64) -> Vec<Vec<f64>> {
    chains.iter().map(|chain| chain.iter().map(&value).collect()).collect()
}

/// Each chain's draws, and whether they met the targets.
fn sample(case: &Case, data: &Data, priors: Priors) -> Result<(Vec<Vec<Draw>>, bool), Note> {
    let mut chains: Vec<Chain> =
        (0..CHAINS).map(|at| Chain::new(data, priors, case.seed.child([at as u8]).rng())).collect();
    let mut draws = vec![Vec::new(); CHAINS];
    for round in 0..MOST_ROUNDS {
        let run = |(chain, draws): (&mut Chain, &mut Vec<Draw>)| {
            chain.run(if round == 0 { WARM_UP } else { 0 }, true)?;
            chain.run(ROUND, false).map(|()| draws.append(&mut chain.draws))
        };
        let unstable =
            || Note::new("not_identified", "The cells do not pin down the model's terms.");
        chains.par_iter_mut().zip(&mut draws).try_for_each(run).ok_or_else(unstable)?;
        let watched: [fn(&Draw) -> f64; 4] = [
            |draw| draw.speed_up,
            |draw| draw.variances[0],
            |draw| draw.variances[draw.variances.len() - 1],
            |draw| draw.terms.levels.iter().sum(),
        ];
        if watched
            .iter()
            .map(|value| ess_and_rhat(&series(&draws, value)))
            .all(|[ess, rhat]| ess >= TARGET_ESS && rhat <= TARGET_RHAT)
        {
            return Ok((draws, true));
        }
    }
    Ok((draws, false))
}

impl Logs {
    fn read(case: &Case, pattern: &Pattern) -> Result<Self, Note> {
        let (triangle, columns) = (case.triangle, case.triangle.ages.len());
        if columns.max(triangle.rows.len()) > limits::SETTLEMENT_SIDE {
            return Err(Note::new(
                "too_large",
                format!(
                    "This model takes at most {} origins and as many ages.",
                    limits::SETTLEMENT_SIDE
                ),
            ));
        }
        let positive =
            |row: usize| triangle.rows[row].cumulatives().filter(|&(_, value)| value > 0.0);
        let rows: Vec<usize> =
            (0..triangle.rows.len()).filter(|&row| positive(row).next().is_some()).collect();
        let name = |(row, column): (usize, usize)| triangle.cell_name(row, column);
        let lost = rows
            .iter()
            .map(|&row| (row, pattern.latest[row]))
            .filter(|&(_, (column, value))| value <= 0.0 && column < columns - 1);
        let youngest = rows.iter().map(|&row| pattern.latest[row].0).min().unwrap_or(0);
        let empty = (youngest..columns).filter(|&column| {
            !triangle.rows.iter().any(|row| row.cumulative[column].value() > Some(0.0))
        });
        let faults: Vec<String> = lost
            .map(|(row, (column, _))| name((row, column)))
            .chain(empty.map(|column| format!("every origin at {} months", triangle.ages[column])))
            .collect();
        if !faults.is_empty() {
            return Err(Note::new(
                "non_positive_cumulative",
                format!("Cumulatives of zero or less have no logarithm: {}.", words::list(faults)),
            ));
        }
        if pattern.ratios.used.iter().all(|links| links.len() < 2) {
            return Err(Note::new(
                "too_few_link_ratios",
                "No age has the two usable link ratios that a variance needs.",
            ));
        }

        // Without premium, the levels' wide prior is centred on the largest origin to date.
        let premiums =
            case.premiums().ok().filter(|premiums| rows.iter().all(|&row| premiums[row] > 0.0));
        let largest = pattern.latest.iter().map(|&(_, value)| value).fold(0.0, f64::max);
        let mut logs = Self {
            data: Data { origins: Vec::new(), columns },
            places: vec![None; triangle.rows.len()],
            warnings: Vec::new(),
        };
        for &row in &rows {
            let offset = premiums
                .as_ref()
                .map_or(largest.ln(), |premiums| premiums[row].ln() + LOG_LOSS_RATIO);
            let years = f64::from(
                triangle.rows[row].origin.start() - triangle.rows[rows[0]].origin.start(),
            ) / 12.0;
            logs.places[row] = Some((logs.data.origins.len(), offset));
            logs.data.origins.push(OriginData {
                years,
                cells: positive(row).map(|(column, value)| (column, value.ln() - offset)).collect(),
            });
        }
        let left_out = rows.iter().flat_map(|&row| {
            triangle.rows[row]
                .cumulatives()
                .filter(|&(_, value)| value <= 0.0)
                .map(move |(column, _)| (row, column))
        });
        if left_out.clone().next().is_some() {
            let message = format!(
                "Left out cumulatives of zero or less: {}.",
                words::list(left_out.map(name))
            );
            logs.warnings.push(Note::new("non_positive_cumulative", message));
        }
        Ok(logs)
    }

    fn parameters(&self, case: &Case, chains: &[Vec<Draw>]) -> Vec<Parameter> {
        let summary = |name: &str, value: &dyn Fn(&Draw) -> f64| {
            let series = series(chains, value);
            let [lower, median, upper] = quantiles(&mut series.concat(), case.ranges.band());
            Parameter {
                interval: Some([lower, upper]),
                convergence: Some(ess_and_rhat(&series)),
                ..Parameter::new(name, median)
            }
        };
        let mut parameters = vec![summary("speed_up", &|draw| draw.speed_up)];
        for (column, &age) in case.triangle.ages.iter().enumerate() {
            parameters.push(summary("sigma", &|draw| draw.variances[column].sqrt()).at(age));
            parameters.extend(
                (column + 1 < self.data.columns)
                    .then(|| summary("log_share", &|draw| draw.terms.b[column]).at(age)),
            );
        }
        for (row, &(place, offset)) in case
            .triangle
            .rows
            .iter()
            .zip(&self.places)
            .filter_map(|(row, place)| Some((row, place.as_ref()?)))
        {
            parameters.push(Parameter {
                origin: Some(row.origin),
                ..summary("log_level", &|draw| offset + draw.terms.levels[place])
            });
        }
        parameters
    }

    /// Log cumulatives against their posterior means, over a thinned sample.
    fn residuals(&self, case: &Case, draws: &[&Draw]) -> Vec<Residual> {
        let (draws, mut residuals) = (draws.iter().step_by(draws.len().div_ceil(200)), Vec::new());
        for (row, &(place, offset)) in case
            .triangle
            .rows
            .iter()
            .zip(&self.places)
            .filter_map(|(row, place)| Some((row, place.as_ref()?)))
        {
            let origin = &self.data.origins[place];
            for &(column, y) in &origin.cells {
                let gap = |draw: &&Draw| {
                    y - draw.terms.levels[place]
                        - draw.terms.b[column] * origin.speed(draw.speed_up)
                };
                let (gaps, scores): (Vec<f64>, Vec<f64>) = draws
                    .clone()
                    .map(|draw| (gap(draw), gap(draw) / draw.variances[column].sqrt()))
                    .unzip();
                let (age, observed) = (case.triangle.ages[column], y + offset);
                residuals.push(Residual {
                    origin: row.origin,
                    age,
                    observed,
                    fitted: observed - mean(&gaps),
                    standardised: Some(mean(&scores)),
                });
            }
        }
        residuals
    }
}
