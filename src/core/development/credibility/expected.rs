//! Each origin's losses as the other origins predict them, with premium or without.
//!
//! This is a Cape Cod that trusts nearby origins most (Gluck 1997), with a trend of its own:
//!
//! ```text
//! expected[i] = exposure[i] g^i sum(near x losses) / sum(near x exposure x g^k x share)
//! ```
//!
//! Without premium every origin has the same exposure, and the trend g is the book's growth.

use super::history::Cohort;
use super::{LEAST_SHARE, ratio_or_zero, sums_of_others};

/// The weight of an origin that is a year away.
const NEAR: f64 = 0.8;
/// An origin predicts itself only where no other can.
const ITSELF: f64 = 0.01;
/// The prior standard deviation of yearly growth, and of the yearly trend in a loss ratio.
const GROWTH_DEVIATION: f64 = 0.1;
const LOSS_RATIO_DEVIATION: f64 = 0.03;
/// Premium is trusted in full once the other origins that have it are this developed between them.
/// Until then, the line's loss ratio has a say too.
const FULL_SUPPORT: f64 = 0.25;
/// A book is taken to be stopping once a year of origins shows under this share of what was
/// expected, by more than a few claims' worth.
const STOPPING_SHARE: f64 = 0.2;
const STOPPING_CLAIMS: f64 = 2.0;

/// An origin's losses to date, and the share of its whole losses that they should be.
#[derive(Clone, Copy)]
pub struct Seen {
    pub losses: f64,
    pub share: f64,
}

pub struct Expected {
    pub losses: Vec<f64>,
    /// The yearly growth of the losses, as a logarithm.
    pub growth: f64,
}

impl Expected {
    /// `line_ratio` is the loss ratio of the other segments of the line, if they have one.
    pub fn new(
        cohorts: &[Cohort],
        seen: &[Seen],
        dispersion: f64,
        line_ratio: Option<f64>,
    ) -> Self {
        let newest = cohorts[cohorts.len() - 1].age;
        let times: Vec<f64> =
            cohorts.iter().map(|own| f64::from(newest - own.age) / 12.0).collect();
        let origins = Origins { times: &times, seen, dispersion };
        let level = origins.cape_cod(&vec![1.0; seen.len()], GROWTH_DEVIATION);
        let unpriced = origins.unless_stopped(&level.losses);
        if cohorts.iter().all(|own| own.premium.is_none()) {
            return Self { losses: unpriced, growth: level.trend };
        }

        let premiums: Vec<f64> =
            cohorts.iter().map(|own| own.premium.unwrap_or(0.0).max(0.0)).collect();
        let priced = origins.cape_cod(&premiums, LOSS_RATIO_DEVIATION);
        let expected = |row: usize| match cohorts[row].premium {
            None => unpriced[row],
            Some(premium) if premium > 0.0 => {
                let support = priced.support[row];
                let trust = (support / FULL_SUPPORT).min(1.0);
                let own = trust * priced.losses[row] + (1.0 - trust) * unpriced[row];
                let lent = line_ratio.map_or(own, |ratio| ratio * premium);
                let known = ((support + seen[row].share) / FULL_SUPPORT).min(1.0);
                known * own + (1.0 - known) * lent
            }
            // No premium was written, so only as much is expected as the losses bear out.
            Some(_) => {
                let Seen { losses, share } = seen[row];
                unpriced[row].min(losses.abs() / share.max(LEAST_SHARE))
            }
        };
        Self { losses: (0..seen.len()).map(expected).collect(), growth: level.trend }
    }
}

/// Losses, and the premium that has had time to show them.
#[derive(Clone, Copy, Default)]
pub struct Priced {
    pub losses: f64,
    pub premium: f64,
}

impl Priced {
    /// Of the origins that have premium.
    pub fn of(cohorts: &[Cohort], seen: &[Seen]) -> Self {
        let mut sums = Self::default();
        for (cohort, seen) in cohorts.iter().zip(seen) {
            if let Some(premium) = cohort.premium.filter(|&premium| premium > 0.0) {
                sums.losses += seen.losses.max(0.0);
                sums.premium += premium * seen.share;
            }
        }
        sums
    }

    /// For each segment of a line, the loss ratio of the others.
    pub fn ratios_of_others(line: &[Self]) -> Vec<Option<f64>> {
        let losses: f64 = line.iter().map(|own| own.losses).sum();
        let premium: f64 = line.iter().map(|own| own.premium).sum();
        let ratio = |own: &Self| {
            let others = premium - own.premium;
            (others > 1e-9 * premium).then(|| (losses - own.losses).max(0.0) / others)
        };
        line.iter().map(ratio).collect()
    }
}

struct Origins<'a> {
    /// In years from the newest origin, so zero or less.
    times: &'a [f64],
    seen: &'a [Seen],
    dispersion: f64,
}

struct CapeCod {
    losses: Vec<f64>,
    trend: f64,
    /// The developed shares of the origins that predict each one, weighted by nearness.
    support: Vec<f64>,
}

impl Origins<'_> {
    fn cape_cod(&self, exposure: &[f64], trend_deviation: f64) -> CapeCod {
        let rows = 0..exposure.len();
        let say = |row: usize| match exposure[row] > 0.0 {
            true => (self.seen[row].share / LEAST_SHARE).min(1.0),
            false => 0.0,
        };
        let losses: Vec<f64> =
            rows.clone().map(|row| say(row) * self.seen[row].losses.max(0.0)).collect();
        let shares: Vec<f64> = rows.clone().map(|row| say(row) * self.seen[row].share).collect();
        let used_up: Vec<f64> = rows.clone().map(|row| exposure[row] * shares[row]).collect();

        let trend = self.trend(&losses, &used_up, trend_deviation);
        let grown = |row: usize| (trend * self.times[row]).exp();
        let near_losses = self.nearby(&losses);
        let near_used =
            self.nearby(&rows.clone().map(|row| used_up[row] * grown(row)).collect::<Vec<_>>());
        let expected = |row: usize| {
            let own = exposure[row] * grown(row);
            own * ratio_or_zero(near_losses[row], near_used[row].max(ITSELF * LEAST_SHARE * own))
        };
        CapeCod { losses: rows.map(expected).collect(), trend, support: self.nearby(&shares) }
    }

    fn nearby(&self, values: &[f64]) -> Vec<f64> {
        let others = sums_of_others(self.times, values, NEAR);
        others.into_iter().zip(values).map(|(others, own)| others + ITSELF * own).collect()
    }

    /// The slope of a Poisson regression of the losses on time, which favours recent origins. It is
    /// shrunk toward zero by a normal prior with the standard deviation `deviation`.
    fn trend(&self, losses: &[f64], used_up: &[f64], deviation: f64) -> f64 {
        const NEWTON_STEPS: usize = 6;
        let sum = |term: &dyn Fn(usize) -> f64| (0..losses.len()).map(term).sum::<f64>();
        let weights: Vec<f64> = self.times.iter().map(|time| NEAR.powf(-time)).collect();
        let total = sum(&|row| weights[row] * losses[row]);
        let observed_time =
            ratio_or_zero(sum(&|row| weights[row] * losses[row] * self.times[row]), total);

        // `fitted` is each origin's share of the weighted total. The slope is found where their
        // mean time equals the losses' own.
        let mut slope = 0.0_f64;
        let mut fitted = Vec::new();
        let mut spread = 0.0;
        for _ in 0..NEWTON_STEPS {
            let size = |row: usize| weights[row] * used_up[row] * (slope * self.times[row]).exp();
            let sizes = sum(&size);
            fitted = (0..losses.len()).map(|row| ratio_or_zero(size(row), sizes)).collect();
            let mean_time = sum(&|row| fitted[row] * self.times[row]);
            spread = sum(&|row| fitted[row] * (self.times[row] - mean_time).powi(2));
            let step = (observed_time - mean_time) / (spread + 1e-12);
            slope = (slope + step.clamp(-0.3, 0.3)).clamp(-1.0, 1.0);
        }

        let origins = ratio_or_zero(1.0, sum(&|row| fitted[row].powi(2)));
        let squares =
            sum(&|row| (weights[row] * losses[row] - fitted[row] * total).powi(2) / weights[row]);
        let scatter = (origins * ratio_or_zero(squares, total) + self.dispersion)
            / ((origins - 2.0).max(0.0) + 1.0);
        let information = deviation.powi(2) * spread * total;
        slope * ratio_or_zero(information, information + scatter)
    }

    /// Without premium, only the losses can tell that a book has stopped writing. Each origin's
    /// expected losses fade as far as it and the year of origins before it have stayed empty.
    fn unless_stopped(&self, expected: &[f64]) -> Vec<f64> {
        let faded = |row: usize| {
            let is_within_a_year = |&other: &usize| self.times[row] - self.times[other] < 1.01;
            let year = (0..=row).rev().take_while(is_within_a_year);
            let actual: f64 = year.clone().map(|other| self.seen[other].losses.abs()).sum();
            let due: f64 = year.map(|other| self.seen[other].share * expected[other]).sum();
            let slack = STOPPING_CLAIMS * self.dispersion;
            let least = STOPPING_SHARE * due + slack;
            expected[row] * if actual + slack < least { (actual + slack) / least } else { 1.0 }
        };
        (0..expected.len()).map(faded).collect()
    }
}
