//! The development of paid or reported losses, as the share of an origin that each age has reached.
//!
//! Each step's ratio is its increments over the cumulatives that it ends at, which is one less the
//! reciprocal of the factor. Unlike the factor, that exists where development starts from zero.
//!
//! An origin's level weighs its own losses against its expected losses:
//!
//! ```text
//! level = expected + (losses - share x expected) / (share + kappa)
//! kappa = dispersion / (variance of origins about their expected losses)
//! ```
//!
//! A kappa of zero is the chain ladder, and an infinite one is Bornhuetter-Ferguson.

use super::expected::{Expected, Priced, Seen};
use super::ratios::{self, Ratio, Ratios, Support};
use super::sums::{Evidence, Observation, StepSums, chosen_factor};
use super::{Axis, History, LEAST_SHARE, PRIOR_YEARS, Track, noise, ratio_or_zero};
use crate::development::selection::Link;
use crate::triangle::Measure;

/// How far each measure leans on the line: see [`ratios`]. From payments alone leaning gains
/// little, and makes a line's segments err together.
const PAID_LEAN: f64 = 0.25;
pub(super) const REPORTED_LEAN: f64 = 0.6;
/// The prior standard deviation of an origin about its expected losses, as a share of them.
const ORIGIN_DEVIATION: f64 = 0.06;
/// A segment's typical origin is at least this share of what its premium would give in its line.
const LEAST_SCALE: f64 = 0.25;

pub struct Shares {
    pub ratios: Vec<Ratio>,
    /// By column. It is 1 at the axis's end.
    pub developed: Vec<f64>,
    pub origins: Vec<Level>,
    /// By step, the variance of an increment about its forecast, for a unit of [`Level::bulk`].
    pub variance: Vec<f64>,
    /// The yearly growth of the losses, as a logarithm.
    pub growth: f64,
    /// The size of a typical origin.
    pub scale: f64,
}

/// One whole origin's losses at the axis's end.
pub struct Level {
    pub level: f64,
    pub expected: f64,
    /// The weight of its own losses in its level.
    pub own_weight: f64,
    /// Its size for variances, which is positive even if it has no losses yet.
    pub bulk: f64,
    kappa: f64,
}

impl Level {
    /// How far the level moves with the losses to date, once they should be this `share` of it.
    pub fn gain(&self, share: f64) -> f64 {
        ratio_or_zero((share / LEAST_SHARE).min(1.0), share + self.kappa)
    }

    fn given(&self, Seen { losses, share }: Seen) -> f64 {
        self.expected + self.gain(share) * (losses - share * self.expected)
    }
}

impl Shares {
    pub(super) fn of_line(axis: &Axis, histories: &[History], measure: Measure) -> Vec<Self> {
        let scales = scales(histories, measure);
        let evidence = |(own, &scale): (&History, &f64)| evidence(axis, own, measure, scale);
        let evidence: Vec<Evidence> = histories.iter().zip(&scales).map(evidence).collect();
        // A ratio is a share, so its variance is shaped like a binomial's.
        let binomial = |movement: f64| movement * (1.0 - movement).max(LEAST_SHARE);
        let shape: Vec<f64> = noise::movement(axis, &evidence).into_iter().map(binomial).collect();
        let lean = if measure == Measure::Paid { PAID_LEAN } else { REPORTED_LEAN };
        let ratios = ratios::of_line(axis, histories, &evidence, &shape, lean, Support::Measured);
        let priced = |(own, ratios): (&History, &Ratios)| {
            Priced::of(&own.cohorts, &seen_to_date(own, measure, &developed(&ratios.steps)))
        };
        let priced: Vec<Priced> = histories.iter().zip(&ratios).map(priced).collect();
        let line_ratios = Priced::ratios_of_others(&priced);
        let mut line = Vec::new();
        for (at, ratios) in ratios.into_iter().enumerate() {
            line.push(Self::new(&histories[at], measure, ratios, scales[at], line_ratios[at]));
        }

        let surprises = |(own, history): (&Self, &History)| own.surprises(axis, history, measure);
        let surprises: Vec<Evidence> = line.iter().zip(histories).map(surprises).collect();
        let noises = noise::of_line(axis, &surprises, &noise::movement(axis, &surprises));
        for (own, noise) in line.iter_mut().zip(noises) {
            let steps = own.ratios.iter().zip(noise.wide);
            own.variance = steps.map(|(ratio, variance)| ratio.support * variance).collect();
        }
        line
    }

    fn new(
        history: &History,
        measure: Measure,
        ratios: Ratios,
        scale: f64,
        line_ratio: Option<f64>,
    ) -> Self {
        let developed = developed(&ratios.steps);
        let seen = seen_to_date(history, measure, &developed);
        let expected = Expected::new(&history.cohorts, &seen, ratios.dispersion, line_ratio);
        Self {
            origins: levels(&seen, &expected.losses, ratios.dispersion),
            ratios: ratios.steps,
            developed,
            variance: Vec::new(),
            growth: expected.growth,
            scale,
        }
    }

    /// A row's level as it would have been judged at `column`.
    pub(super) fn level_at(&self, track: &Track, row: usize, column: usize) -> f64 {
        self.origins[row].given(seen(track, &self.developed, column))
    }

    /// The last column that the pattern reaches. Older origins with next to no losses do not count.
    pub fn reach(&self) -> usize {
        self.ratios.iter().rposition(|ratio| ratio.support > 0.5).map_or(0, |step| step + 1)
    }

    /// The share of an origin that develops in `step`.
    pub fn rise(&self, step: usize) -> f64 {
        self.developed[step + 1] - self.developed[step]
    }

    /// The factor from one column to a later one, if the first has any losses to multiply.
    pub fn factor(&self, from: usize, to: usize) -> Option<f64> {
        let steps = &self.ratios[from..to];
        let kept: f64 = steps.iter().map(reciprocal_factor).product();
        (kept > 1e-12 && steps.iter().all(|ratio| ratio.has_evidence)).then(|| 1.0 / kept)
    }

    /// Past increments beside what this model would have forecast for them a step before.
    fn surprises(&self, axis: &Axis, history: &History, measure: Measure) -> Evidence {
        let sums = |step: usize| {
            let observe = |(row, weight): (usize, f64)| {
                let track = &history.tracks(measure)[row];
                let (from, to) = (track.cumulative[step], track.cumulative[step + 1]);
                Observation {
                    top: to - from,
                    base: self.rise(step) * self.level_at(track, row, step),
                    size: self.origins[row].bulk.max(from.abs()).max(to.abs()),
                    weight,
                }
            };
            let links = history.links(axis, measure, step).into_iter();
            StepSums::of(&links.map(observe).collect::<Vec<_>>(), self.scale, Some(1.0))
        };
        Evidence { scale: self.scale, steps: (0..axis.steps).map(sums).collect() }
    }
}

fn seen(track: &Track, developed: &[f64], column: usize) -> Seen {
    Seen { losses: track.seen(column), share: track.seen_share(developed, column) }
}

fn seen_to_date(history: &History, measure: Measure, developed: &[f64]) -> Vec<Seen> {
    let tracks = history.tracks(measure).iter().zip(&history.cohorts);
    tracks.map(|(track, own)| seen(track, developed, own.column)).collect()
}

/// No step is taken to more than halve the losses.
fn reciprocal_factor(ratio: &Ratio) -> f64 {
    (1.0 - ratio.mean).clamp(0.0, 2.0)
}

fn developed(ratios: &[Ratio]) -> Vec<f64> {
    let mut developed = vec![1.0; ratios.len() + 1];
    for (step, ratio) in ratios.iter().enumerate().rev() {
        developed[step] = developed[step + 1] * reciprocal_factor(ratio);
    }
    developed
}

/// The size of each segment's typical origin: the mean of its losses to date, weighted by their
/// size. A segment that has premium and hardly any losses yet takes a floor from its line.
fn scales(histories: &[History], measure: Measure) -> Vec<f64> {
    let sizes = |own: &History| -> Vec<f64> {
        let tracks = own.tracks(measure).iter().zip(&own.cohorts);
        tracks.map(|(track, cohort)| track.seen(cohort.column).abs()).collect()
    };
    let premium = |own: &History| -> f64 {
        own.cohorts.iter().filter_map(|cohort| cohort.premium).filter(|&x| x > 0.0).sum()
    };
    let priced = histories.iter().filter(|own| premium(own) > 0.0);
    let line_ratio = ratio_or_zero(priced.clone().flat_map(sizes).sum(), priced.map(premium).sum());
    let scale = |own: &History| {
        let sizes = sizes(own);
        let typical = ratio_or_zero(sizes.iter().map(|size| size * size).sum(), sizes.iter().sum());
        typical.max(LEAST_SCALE * line_ratio * premium(own) / sizes.len() as f64)
    };
    histories.iter().map(scale).collect()
}

fn evidence(axis: &Axis, history: &History, measure: Measure, scale: f64) -> Evidence {
    let tracks = history.tracks(measure);
    let sums = |step: usize| {
        let link = |(row, weight): (usize, f64)| {
            let cumulative = &tracks[row].cumulative;
            Link { row, from: cumulative[step], to: cumulative[step + 1], weight }
        };
        let links: Vec<Link> = history.links(axis, measure, step).into_iter().map(link).collect();
        let observe = |&Link { from, to, weight, .. }: &Link| Observation {
            top: to - from,
            base: to,
            size: from.abs().max(to.abs()),
            weight,
        };
        let observations: Vec<Observation> = links.iter().map(observe).collect();
        // At a young age the cumulatives are small, however large the origins turned out to be.
        let to_date = |link: &Link| tracks[link.row].cumulative[history.cohorts[link.row].column];
        let origin = |(link, own): (&Link, &Observation)| own.size.max(to_date(link).abs());
        let losses = links.iter().zip(&observations).map(origin).sum();
        let chosen = chosen_factor(history.averaging[step].average, links.into_iter());
        let chosen = chosen.map(|factor| 1.0 - 1.0 / factor);
        StepSums { losses, ..StepSums::of(&observations, scale, chosen) }
    };
    Evidence { scale, steps: (0..axis.steps).map(sums).collect() }
}

/// The variance of origins about their expected losses has a prior, and rises if the developed
/// origins scatter more than their noise explains.
fn levels(seen: &[Seen], expected: &[f64], dispersion: f64) -> Vec<Level> {
    let rough =
        |row: usize| seen[row].losses.abs() + (1.0 - seen[row].share).max(0.0) * expected[row];
    let size = |row: usize| f64::midpoint(rough(row), expected[row]);
    let prior = ORIGIN_DEVIATION.powi(2);

    let mut excess = 0.0;
    let mut degrees = 0.0;
    for (row, &Seen { losses, share }) in seen.iter().enumerate() {
        let due = share * size(row);
        let weight = ratio_or_zero(prior * due, prior * due + dispersion).powi(2);
        let gap = losses - share * expected[row];
        excess += weight * ratio_or_zero(gap * gap - dispersion * due, due * due);
        degrees += weight;
    }
    let variance = (PRIOR_YEARS * prior + f64::max(excess, 0.0)) / (PRIOR_YEARS + degrees);

    let level = |row: usize| {
        let kappa = ratio_or_zero(dispersion, variance * size(row));
        let blank =
            Level { level: 0.0, expected: expected[row], own_weight: 0.0, bulk: 0.0, kappa };
        let level = blank.given(seen[row]);
        let own_weight = blank.gain(seen[row].share) * seen[row].share;
        Level { level, own_weight, bulk: f64::midpoint(level.abs(), rough(row)), ..blank }
    };
    (0..seen.len()).map(level).collect()
}
