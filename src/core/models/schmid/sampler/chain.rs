//! One Markov chain. Each update integrates out what would hold it back, and whatever was
//! integrated out is drawn again before anything is conditioned on it. In the symbols of the
//! parent module, a sweep is:
//!
//! | Update | By | Integrated out |
//! |---|---|---|
//! | Knots θ | Reversible jump | m, c, β, a |
//! | Change point, then σc | Metropolis | m, c, β, a |
//! | m, c, β | One normal draw | a |
//! | Growth variances v | Hamiltonian Monte Carlo | a |
//! | Exposure a | Normal draws, row by row | |
//! | Scales σ | Hamiltonian Monte Carlo | ω |
//! | Degrees of freedom ν, with σ | Metropolis | ω |
//! | ω | Gamma draws | |

use std::mem::swap;
use std::ops::RangeInclusive;

use rand::RngExt;
use rand_distr::Gamma;

use super::exposure::ExposureFilter;
use super::gaussian::{Hinges, NormalTerms, System, Workspace};
use super::knots::{Jumps, Move};
use super::metropolis::{StepSize, accepts};
use super::noise::{LEAST_VARIANCE, Noise};
use super::walk::VarianceWalk;
use super::{Draw, Posterior, held};
use crate::stats::{Stream, standard_normal};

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
    /// Each observation's precision: w = ω / σ² (1a).
    pub(super) weights: Vec<f64>,
    squared_residuals: Vec<f64>,
    calendar_step: StepSize,
    degrees_step: StepSize,
    /// The form and its factor at the chain's state. A proposal is worked out in the second of
    /// each pair, and the two change places if it is accepted.
    system: System,
    proposed_system: System,
    workspace: Workspace,
    proposed_workspace: Workspace,
    hinges: Hinges,
    /// How many sweeps could not draw the normal terms, because of rounding.
    pub breakdowns: usize,
}

impl Chain {
    /// Starts at random, so that chains that agree have forgotten where they began.
    pub fn new(posterior: &Posterior, mut rng: Stream) -> Self {
        let scale = rng.random_range(0.1..0.6);
        let priors = &posterior.priors;
        let cells = posterior.observations.len();
        Self {
            knots: posterior.splines.iter().map(|spline| spline.start(&mut rng)).collect(),
            change: posterior.change.clone().map_or(usize::MAX, |rows| rng.random_range(rows)),
            calendar_scale: rng.random_range(0.02..0.2),
            degrees: rng.random_range(4.0..12.0),
            scales: VarianceWalk::flat(posterior.scales, scale, priors),
            growth_scales: VarianceWalk::flat(
                posterior.growth_scales,
                rng.random_range(0.1..0.6),
                priors,
            ),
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
            system: System::default(),
            proposed_system: System::default(),
            workspace: Workspace::default(),
            proposed_workspace: Workspace::default(),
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
        self.system.build(posterior, &self.weights, &variances, self.change);
        self.move_knots(posterior);
        let workspace = &mut self.workspace;
        let Some(current) =
            self.system.log_marginal(posterior, &self.knots, self.calendar_scale, workspace)
        else {
            self.breakdowns += 1;
            return;
        };
        let current = self.move_change(posterior, &variances, current);
        self.move_calendar_scale(posterior, current, gain);
        let rng = &mut self.rng;
        self.terms = System::draw(posterior, &self.knots, &self.workspace, || standard_normal(rng));
        self.update_exposure(posterior, gain);
    }

    /// The growth variances with the walk in exposure integrated out, and then that walk.
    fn update_exposure(&mut self, posterior: &Posterior, gain: f64) {
        let rng = &mut self.rng;
        let mut exposure = ExposureFilter::new(posterior, &self.weights, &self.terms, self.change);
        // The last variance serves every later row.
        let count = self.growth_scales.logs.len();
        let steps = |at| if at + 1 < count { 1 } else { posterior.rows - 1 - at };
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
            || self.hinges.build(&self.system, posterior, self.calendar_scale).is_none()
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
        self.proposed_system.build(posterior, &self.weights, variances, change);
        let log_prior_ratio = (change_prior(rows, change) / change_prior(rows, self.change)).ln();
        let workspace = &mut self.proposed_workspace;
        match self.proposed_system.log_marginal(
            posterior,
            &self.knots,
            self.calendar_scale,
            workspace,
        ) {
            Some(proposed) if accepts(proposed - current + log_prior_ratio, &mut self.rng) => {
                swap(&mut self.system, &mut self.proposed_system);
                swap(&mut self.workspace, &mut self.proposed_workspace);
                self.change = change;
                proposed
            }
            _ => current,
        }
    }

    /// A random walk in the log of a scale whose prior is uniform (2c). The jump is also the log
    /// of the Jacobian.
    fn move_calendar_scale(&mut self, posterior: &Posterior, mut current: f64, gain: f64) {
        for _ in 0..2 {
            let jump = self.calendar_step.size * standard_normal(&mut self.rng);
            let scale = self.calendar_scale * jump.exp();
            let workspace = &mut self.proposed_workspace;
            let proposed = self.system.log_marginal(posterior, &self.knots, scale, workspace);
            let is_allowed = scale < posterior.priors.largest_calendar_scale;
            let accepted = proposed
                .filter(|proposed| is_allowed && accepts(proposed - current + jump, &mut self.rng));
            self.calendar_step.tune(accepted.is_some(), gain);
            if let Some(proposed) = accepted {
                swap(&mut self.workspace, &mut self.proposed_workspace);
                self.calendar_scale = scale;
                current = proposed;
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
        let priors = &posterior.priors;
        let rng = &mut self.rng;
        let noise = Noise::new(posterior, &self.squared_residuals);
        let degrees = self.degrees;
        self.scales.update(
            SCALE_LEAPS,
            |at| noise.information(at, degrees),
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
                self.degrees = degrees;
                self.scales.logs = logs;
                current = proposed;
            }
        }
    }

    /// The conjugate draw of each weight (1a, 1c), given the residuals e last found:
    ///
    /// ```text
    /// w = ω / σ² ~ Gamma(shape (ν + 1) / 2, rate (ν σ² + e²) / 2)
    /// ```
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

/// The share of a Beta(2, 2) that falls to `change` (4a, 4b). Its distribution function is
/// x² (3 - 2x), and the candidate rows cut 0 to 1 into equal parts.
fn change_prior(rows: &RangeInclusive<usize>, change: usize) -> f64 {
    let below = |row: usize| {
        let x = (row - rows.start()) as f64 / (rows.end() + 1 - rows.start()) as f64;
        x * x * (3.0 - 2.0 * x)
    };
    below(change + 1) - below(change)
}
