//! The probability that a period has any payment: a Gompertz curve in age (Schmid 2012,
//! section 2.7).
//!
//! ```text
//! p(t) = 1 - exp(-level × exp(-rate × t))      at an age of t years      6b
//! ```
//!
//! Each period is a Bernoulli trial. The level and the rate are lognormal around their prior means
//! (6c, 6d), each with a precision that is gamma (6e).

use rand::RngExt;
use rand_distr::Exp1;

use super::sampler::GammaPrecision;
use crate::stats::{Stream, standard_normal};

/// The prior of the precision of each log parameter (6e).
const PRECISION: GammaPrecision = GammaPrecision { shape: 10.0, rate: 0.1 };
/// The standard deviation of the penalty that keeps a fitted curve from becoming a step, on the
/// log level and on the fall across the triangle. The paper's two curves have about 10 for both.
const PENALTY: f64 = 20.0;
const PROPOSALS: usize = 3;

/// The periods of one age that had a payment, and those that had none.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub years: f64,
    pub paid: f64,
    pub unpaid: f64,
}

/// The share of periods with a payment at each age before that share peaks. The peak is sought
/// among the ages that have at least half as many periods as the fullest.
///
/// Departure: a Gompertz curve only falls, so it would spread the zeros of a slow start over every
/// age, and understate the reserve. These ages are left out of its fit and keep their own shares.
pub fn slow_start(counts: &[Count]) -> Vec<f64> {
    let periods = |count: &Count| count.paid + count.unpaid;
    let share = |count: &Count| if count.unpaid > 0.0 { count.paid / periods(count) } else { 1.0 };
    let fullest = counts.iter().map(periods).fold(0.0, f64::max);
    let full = (0..counts.len()).filter(|&at| 2.0 * periods(&counts[at]) >= fullest);
    let peak = full.reduce(|a, b| if share(&counts[b]) > share(&counts[a]) { b } else { a });
    counts[..peak.unwrap_or(0)].iter().map(share).collect()
}

/// The log of the paper's first parameter, and its second (6b).
#[derive(Clone, Copy, Debug)]
pub struct Gompertz {
    pub log_level: f64,
    pub rate: f64,
}

impl Gompertz {
    fn hazard(self, years: f64) -> f64 {
        (self.log_level - self.rate * years).exp()
    }

    pub fn at(self, years: f64) -> f64 {
        -(-self.hazard(years)).exp_m1()
    }

    fn log_likelihood(self, counts: &[Count]) -> f64 {
        let term = |count: &Count| {
            let hazard = self.hazard(count.years);
            // Past a hazard of 40 the probability rounds to 1.
            let is_open = count.paid > 0.0 && hazard < 40.0;
            let paid = if is_open { count.paid * (-(-hazard).exp_m1()).ln() } else { 0.0 };
            paid - count.unpaid * hazard
        };
        counts.iter().map(term).sum()
    }
}

/// The posterior of the curve, which is independent of the rest of the model.
pub struct GompertzPosterior {
    counts: Vec<Count>,
    /// The prior means (6c, 6d).
    pub centre: Gompertz,
}

impl GompertzPosterior {
    /// `None` where every period had a payment and no curve is given: payment is then certain.
    pub fn new(counts: Vec<Count>, prior_means: Option<[f64; 2]>) -> Option<Self> {
        let centre = match prior_means {
            Some([level, rate]) => Gompertz { log_level: level.ln(), rate },
            None if counts.iter().all(|count| count.unpaid == 0.0) => return None,
            None => explore(&counts),
        };
        Some(Self { counts, centre })
    }

    /// Metropolis steps that propose from the prior, which is tight enough to be a good guess.
    pub fn update(&self, curve: &mut Gompertz, rng: &mut Stream) {
        let mut current = curve.log_likelihood(&self.counts);
        for _ in 0..PROPOSALS {
            let [level, rate] = [(); 2].map(|()| {
                let variance = 1.0 / PRECISION.draw(rng);
                variance.sqrt() * standard_normal(rng) - variance / 2.0
            });
            let other = Gompertz {
                log_level: self.centre.log_level + level,
                rate: self.centre.rate * rate.exp(),
            };
            let proposed = other.log_likelihood(&self.counts);
            if proposed - current > -rng.sample::<f64, _>(Exp1) {
                *curve = other;
                current = proposed;
            }
        }
    }
}

/// The paper sets the prior means by "data exploration". Here that is the curve of greatest
/// penalised likelihood among those that do not rise. The objective is concave.
fn explore(counts: &[Count]) -> Gompertz {
    let oldest = counts[counts.len() - 1].years;
    let curve = |log_level: f64, fall: f64| Gompertz { log_level, rate: fall / oldest };
    let objective = |log_level: f64, fall: f64| {
        let penalty = (log_level * log_level + fall * fall) / (2.0 * PENALTY * PENALTY);
        curve(log_level, fall).log_likelihood(counts) - penalty
    };
    let best_level = |fall: f64| peak(-10.0, 100.0, |log_level| objective(log_level, fall));
    let fall = peak(0.0, 200.0, |fall| objective(best_level(fall), fall));
    curve(best_level(fall), fall)
}

/// Where a concave function is greatest, by golden section.
fn peak(mut from: f64, mut to: f64, height: impl Fn(f64) -> f64) -> f64 {
    let golden = (5f64.sqrt() - 1.0) / 2.0;
    let mut best = from + golden * (to - from);
    let mut top = height(best);
    while (to - from).abs() > 1e-4 {
        let other = to - golden * (to - from);
        let value = height(other);
        if value > top {
            to = best;
            best = other;
            top = value;
        } else {
            // The bracket turns round, so that `best` is again the point nearer to `to`.
            from = to;
            to = other;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use rand_distr::Gamma;

    use super::*;
    use crate::stats::Seed;
    use crate::stats::testing::{assert_close, assert_within};

    const SCF: Gompertz = Gompertz { log_level: 10.126_631_103_850_338, rate: 0.17 };

    fn expected_counts(trials: f64) -> Vec<Count> {
        let count = |years: f64| {
            let paid = (trials * SCF.at(years)).round();
            Count { years, paid, unpaid: trials - paid }
        };
        (1..=66).map(f64::from).map(count).collect()
    }

    #[test]
    fn the_indemnity_curve_is_about_30_percent_in_year_66_as_in_figure_7() {
        assert_within(SCF.at(66.0), 0.285, 5e-4);
    }

    #[test]
    fn exploration_finds_the_curve_behind_its_counts() {
        let found = explore(&expected_counts(10_000.0));
        assert_close(found.log_level, SCF.log_level, 1e-3);
        assert_close(found.rate, SCF.rate, 1e-3);
    }

    #[test]
    fn the_chain_agrees_with_importance_sampling() {
        // The prior mean of the rate is 12% too high, so the data must pull it down.
        let payments =
            GompertzPosterior::new(expected_counts(2.0), Some([25_000.0, 0.19])).unwrap();
        let (mut rng, mut curve, mut sum) = (Seed::new(1).rng(), payments.centre, 0.0);
        for _ in 0..30_000 {
            payments.update(&mut curve, &mut rng);
            sum += curve.rate;
        }
        let (mut weighted, mut total) = (0.0, 0.0);
        for _ in 0..30_000 {
            let [level, rate] = [25_000f64, 0.19].map(|mean| {
                let precision: f64 = rng.sample(Gamma::new(10.0, 10.0).unwrap());
                mean.ln() - 0.5 / precision + standard_normal(&mut rng) / precision.sqrt()
            });
            let curve = Gompertz { log_level: level, rate: rate.exp() };
            let chance = |c: &Count| {
                curve.at(c.years).powf(c.paid) * (1.0 - curve.at(c.years)).powf(c.unpaid)
            };
            let weight: f64 = payments.counts.iter().map(chance).product();
            (weighted, total) = (weighted + weight * curve.rate, total + weight);
        }
        assert_within(sum / 30_000.0, weighted / total, 5e-4);
    }
}
