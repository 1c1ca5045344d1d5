//! One Markov chain. Each update integrates out what would hold it back, and whatever was
//! integrated out is drawn again before anything is conditioned on it.

use std::mem::swap;
use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Gamma;
use statrs::function::gamma::ln_gamma;

use super::gaussian::{Exposure, Hinges, System, NormalTerms, Workspace};
use super::knots::{Jumps, Move};
use super::linear::LogProduct;
use super::metropolis::{StepSize, accepts};
use super::walk::VarianceWalk;
use super::{Draw, Posterior, held};
use crate::stats::{Stream, standard_normal};

/// Departure: this is added to every squared scale. Data that the model fits exactly would
/// otherwise drive the scale to zero and the weights past what a float can hold.
pub const LEAST_VARIANCE: f64 = 1e-6;
/// The degrees of freedom are chi-square with this many of their own, cut to a range (1h).
pub const PRIOR_DEGREES: f64 = 8.0;
pub const DEGREES: RangeInclusive<f64> = 2.0..=50.0;
/// The information that one origin gives on the log variance of its growth is from 0 to 1/2.
const GROWTH_INFORMATION: f64 = 0.25;
/// Leapfrog steps. Where growth is lost in the noise its variance has far to go, so it takes more.
const SCALE_LEAPS: usize = 4;
const GROWTH_LEAPS: RangeInclusive<usize> = 4..=16;

pub struct Chain {
    pub(super) rng: Stream,
    pub(super) knots: Vec<Vec<f64>>,
    pub(super) change: usize,
    pub(super) calendar_scale: f64,
    pub(super) degrees: f64,
    pub(super) scales: VarianceWalk,
    pub(super) growth_scales: VarianceWalk,
    pub(super) terms: NormalTerms,
    pub(super) exposure: Vec<f64>,
    /// Each observation's precision: omega times tau in 1a.
    pub(super) weights: Vec<f64>,
    squared_residuals: Vec<f64>,
    calendar_step: StepSize,
    degrees_step: StepSize,
    systems: [System; 2],
    rooms: [Workspace; 2],
    hinges: Hinges,
    /// How many sweeps could not draw the normal terms, because of rounding.
    pub breakdowns: usize,
}

impl Chain {
    /// Starts at random, so that chains that agree have forgotten where they began.
    pub fn new(posterior: &Posterior, mut rng: Stream) -> Self {
        let scale = rng.random_range(0.1..0.6);
        let (priors, cells) = (&posterior.priors, posterior.observations.len());
        Self {
            knots: posterior.splines.iter().map(|spline| spline.start(&mut rng)).collect(),
            change: posterior.change.clone().map_or(usize::MAX, |rows| rng.random_range(rows)),
            calendar_scale: rng.random_range(0.02..0.2),
            degrees: rng.random_range(4.0..12.0),
            scales: VarianceWalk::flat(posterior.scales, scale, priors),
            growth_scales: VarianceWalk::flat(posterior.growth_scales, rng.random_range(0.1..0.6), priors),
            terms: NormalTerms {
                mean_growth: 0.0,
                calendar: vec![0.0; 1 + posterior.spans.len()],
                paths: posterior.splines.iter().map(|spline| vec![0.0; spline.columns]).collect(),
            },
            exposure: vec![0.0; posterior.rows],
            weights: vec![1.0 / (scale * scale); cells],
            squared_residuals: vec![0.0; cells],
            calendar_step: StepSize::random_walk(0.8),
            degrees_step: StepSize::random_walk(0.5),
            systems: Default::default(),
            rooms: Default::default(),
            hinges: Hinges::default(),
            breakdowns: 0,
            rng,
        }
    }

    /// Updates every parameter. A `gain` above zero tunes the proposals, and is for warm-up.
    pub fn sweep(&mut self, posterior: &Posterior, gain: f64) {
        self.update_centres(posterior, gain);
        self.update_noise(posterior, gain);
        self.draw_weights(posterior);
    }

    /// The knots, the change point and the variances of the trends, then the normal terms.
    pub(super) fn update_centres(&mut self, posterior: &Posterior, gain: f64) {
        let variances = exponentials(&self.growth_scales.logs);
        self.systems[0].build(posterior, &self.weights, &variances, self.change);
        self.move_knots(posterior);
        let [room, _] = &mut self.rooms;
        let Some(current) =
            self.systems[0].log_marginal(posterior, &self.knots, self.calendar_scale, room)
        else {
            self.breakdowns += 1;
            return;
        };
        let current = self.move_change(posterior, &variances, current);
        self.move_calendar_scale(posterior, current, gain);
        let rng = &mut self.rng;
        self.terms = System::draw(posterior, &self.knots, &self.rooms[0], || standard_normal(rng));

        let mut exposure = Exposure::new(posterior, &self.weights, &self.terms, self.change);
        let steps = |at| if at + 1 < variances.len() { 1 } else { posterior.rows - 1 - at };
        self.growth_scales.update(
            rng.random_range(GROWTH_LEAPS),
            |at| GROWTH_INFORMATION * steps(at) as f64,
            |logs, gradient| exposure.log_likelihood(logs, gradient),
            &posterior.priors,
            gain,
            rng,
        );
        let variances = exponentials(&self.growth_scales.logs);
        self.exposure = exposure.draw(&variances, self.terms.mean_growth, rng);
    }

    fn move_knots(&mut self, posterior: &Posterior) {
        let moves = |at: usize| match &posterior.splines[at] {
            spline if spline.fixed.is_some() || spline.most == 0 => 0,
            spline => (8 + spline.columns / 2).min(60),
        };
        let splines = 0..posterior.splines.len();
        if splines.clone().all(|at| moves(at) == 0)
            || self.hinges.build(&self.systems[0], posterior, self.calendar_scale).is_none()
        {
            return;
        }
        let mut jumps =
            Jumps::new(&mut self.knots, |knots| self.hinges.log_marginal(posterior, knots));
        for at in splines {
            for _ in 0..moves(at) {
                jumps.attempt(&posterior.splines, at, Move::choose(&mut self.rng), &mut self.rng);
            }
        }
    }

    /// Proposes a neighbouring row or any other, and gives the log marginal afterwards.
    fn move_change(&mut self, posterior: &Posterior, variances: &[f64], current: f64) -> f64 {
        let Some(rows) = &posterior.change else { return current };
        let change = match self.rng.random_range(0..3) {
            0 => self.change + 1,
            1 => self.change.wrapping_sub(1),
            _ => self.rng.random_range(rows.clone()),
        };
        if change == self.change || !rows.contains(&change) {
            return current;
        }
        let ([system, other], [room, spare]) = (&mut self.systems, &mut self.rooms);
        other.build(posterior, &self.weights, variances, change);
        let prior = (change_prior(rows, change) / change_prior(rows, self.change)).ln();
        match other.log_marginal(posterior, &self.knots, self.calendar_scale, spare) {
            Some(proposed) if accepts(proposed - current + prior, &mut self.rng) => {
                swap(system, other);
                swap(room, spare);
                self.change = change;
                proposed
            }
            _ => current,
        }
    }

    /// A random walk in the log of a scale whose prior is uniform (2c).
    fn move_calendar_scale(&mut self, posterior: &Posterior, mut current: f64, gain: f64) {
        for _ in 0..2 {
            let jump = self.calendar_step.size * standard_normal(&mut self.rng);
            let (scale, [room, spare]) = (self.calendar_scale * jump.exp(), &mut self.rooms);
            let accepted = self.systems[0]
                .log_marginal(posterior, &self.knots, scale, spare)
                .filter(|proposed| {
                    scale < posterior.priors.largest_calendar_scale
                        && accepts(proposed - current + jump, &mut self.rng)
                });
            self.calendar_step.tune(accepted.is_some(), gain);
            if let Some(proposed) = accepted {
                swap(room, spare);
                (self.calendar_scale, current) = (scale, proposed);
            }
        }
    }

    pub(super) fn find_residuals(&mut self, posterior: &Posterior) {
        for (cell, square) in posterior.observations.iter().zip(&mut self.squared_residuals) {
            let centre = self.exposure[cell.row]
                + self.terms.calendar[cell.period]
                + self.terms.paths[usize::from(cell.row >= self.change)][cell.column];
            *square = (cell.log - centre).powi(2);
        }
    }

    /// The scales and the degrees of freedom, under Student's t with the weights integrated out.
    pub(super) fn update_noise(&mut self, posterior: &Posterior, gain: f64) {
        self.find_residuals(posterior);
        let (priors, rng) = (&posterior.priors, &mut self.rng);
        let noise = Noise::new(posterior, &self.squared_residuals);
        let degrees = self.degrees;
        self.scales.update(
            SCALE_LEAPS,
            |at| 0.5 * noise.groups[at].len() as f64 * degrees / (degrees + 3.0),
            |logs, gradient| noise.log_likelihood(degrees, logs, gradient),
            priors,
            gain,
            rng,
        );

        let mut unused = vec![0.0; posterior.scales];
        let mut density = |degrees: f64, logs: &[f64]| {
            // The prior is that of the log of the degrees of freedom, in which they move.
            let prior = 0.5 * (PRIOR_DEGREES * degrees.ln() - degrees);
            prior
                + VarianceWalk::log_start_prior(logs, priors)
                + noise.log_likelihood(degrees, logs, &mut unused)
        };
        let mut current = density(degrees, &self.scales.logs);
        for _ in 0..2 {
            let degrees = self.degrees * (self.degrees_step.size * standard_normal(rng)).exp();
            // The data pins the scale times (1 + 1 / degrees), so the move keeps that as it is.
            let shift = 2.0 * ((1.0 + 1.0 / self.degrees) / (1.0 + 1.0 / degrees)).ln();
            let logs: Vec<f64> = self.scales.logs.iter().map(|log| log + shift).collect();
            let proposed = DEGREES.contains(&degrees).then(|| density(degrees, &logs));
            let accepted = proposed.filter(|proposed| accepts(proposed - current, rng));
            self.degrees_step.tune(accepted.is_some(), gain);
            if let Some(proposed) = accepted {
                (self.degrees, self.scales.logs, current) = (degrees, logs, proposed);
            }
        }
    }

    /// The conjugate draw of each omega (1c), given the residuals last found.
    pub(super) fn draw_weights(&mut self, posterior: &Posterior) {
        let gamma = Gamma::new(0.5 * (self.degrees + 1.0), 2.0).expect("the shape is positive");
        let variances = self.variances();
        let cells = posterior.observations.iter().zip(&self.squared_residuals);
        for (weight, (cell, square)) in self.weights.iter_mut().zip(cells) {
            *weight =
                self.rng.sample(gamma) / (self.degrees * held(&variances, cell.column) + square);
        }
    }

    fn variances(&self) -> Vec<f64> {
        self.scales.logs.iter().map(|log| log.exp() + LEAST_VARIANCE).collect()
    }

    pub fn draw(&self) -> Draw {
        Draw {
            exposure: self.exposure.clone(),
            calendar: self.terms.calendar.clone(),
            paths: self.terms.paths.clone(),
            knots: self.knots.iter().map(|knots| 1 + knots.len()).collect(),
            change: self.change,
            scales: self.variances().into_iter().map(f64::sqrt).collect(),
            growth_scales: self.growth_scales.logs.iter().map(|log| (log / 2.0).exp()).collect(),
            mean_growth: self.terms.mean_growth,
            calendar_scale: self.calendar_scale,
            degrees: self.degrees,
        }
    }
}

fn exponentials(logs: &[f64]) -> Vec<f64> {
    logs.iter().map(|log| log.exp()).collect()
}

/// The share of a Beta(2, 2) that falls to `change` (4a, 4b).
fn change_prior(rows: &RangeInclusive<usize>, change: usize) -> f64 {
    let below = |row: usize| {
        let x = (row - rows.start()) as f64 / (rows.end() + 1 - rows.start()) as f64;
        x * x * (3.0 - 2.0 * x)
    };
    below(change + 1) - below(change)
}

/// The squared residuals, grouped by the scale that they share.
pub(super) struct Noise<'a> {
    groups: Vec<&'a [f64]>,
}

impl<'a> Noise<'a> {
    pub fn new(posterior: &Posterior, squares: &'a [f64]) -> Self {
        let start = |column: usize| match column {
            _ if column == posterior.scales => squares.len(),
            _ => posterior.observations.partition_point(|cell| cell.column < column),
        };
        Self {
            groups: (0..posterior.scales).map(|at| &squares[start(at)..start(at + 1)]).collect(),
        }
    }

    /// Student's log likelihood, whose gradient in the log variances it adds to `gradient`.
    pub fn log_likelihood(&self, degrees: f64, logs: &[f64], gradient: &mut [f64]) -> f64 {
        let power = 0.5 * (degrees + 1.0);
        let constant = ln_gamma(power) - ln_gamma(0.5 * degrees);
        let (mut tails, mut sum) = (LogProduct::default(), 0.0);
        for ((squares, log), slope) in self.groups.iter().zip(logs).zip(gradient) {
            let (count, own) = (squares.len() as f64, log.exp());
            let spread = degrees * (own + LEAST_VARIANCE);
            let (inverse, mut near) = (1.0 / spread, 0.0);
            // Four cells share one division, which is the dearest step of a sweep's likelihoods.
            let (fours, rest) = squares.as_chunks::<4>();
            for four in fours {
                let [a, b, c, d] = four.map(|square| 1.0 + square * inverse);
                let product = (a * b) * (c * d);
                tails.times(product);
                near += ((a + b) * (c * d) + (a * b) * (c + d)) / product;
            }
            for square in rest {
                let factor = 1.0 + square * inverse;
                tails.times(factor);
                near += 1.0 / factor;
            }
            sum += count * (constant - 0.5 * spread.ln());
            *slope += (power * (count - near) - 0.5 * count) * own * degrees * inverse;
        }
        sum - power * tails.ln()
    }
}
