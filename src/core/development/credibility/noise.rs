//! How far one origin's development strays from its expected value.
//!
//! ```text
//! Var(top) = variance[step] x size
//! prior of variance[step] = dispersion x shape[step]
//! ```
//!
//! The shape is the line's, and the dispersion is the segment's. For a Poisson count of equal
//! claims the dispersion is one claim's amount, so "a claim's worth" below means one dispersion.

use super::sums::{Evidence, StepSums};
use super::{Axis, CARRIES_OVER, PRIOR_YEARS, ratio_or_zero};

/// No step is taken to move by less than this a year, so that none has a variance of zero.
const LEAST_MOVEMENT: f64 = 1e-3;
/// A step that moves by this much a year has half a say in the dispersion.
const QUIET_MOVEMENT: f64 = 0.02;
/// With no data, the dispersion is this share of a typical origin.
const BLIND_DISPERSION: f64 = 0.1;
/// A segment's say in its line's priors fades as it falls under this share of the line.
const SPECK: f64 = 1e-5;

pub struct Noise {
    pub dispersion: f64,
    /// By step. It is zero on data without noise, and steers the estimate.
    pub variance: Vec<f64>,
    /// The same plus a doubt that shrinks as the data grows. It steers the range.
    pub wide: Vec<f64>,
}

fn says(line: &[Evidence]) -> Vec<f64> {
    let whole: f64 = line.iter().map(|own| own.scale).sum();
    line.iter().map(|own| ratio_or_zero(own.scale, own.scale + SPECK * whole)).collect()
}

/// The line's typical movement at each step. A step with few origins leans on the one before.
pub fn movement(axis: &Axis, line: &[Evidence]) -> Vec<f64> {
    let says = says(line);
    let mut movements: Vec<f64> = Vec::new();
    for step in 0..axis.steps {
        let mut sum = 0.0;
        let mut origins = 0.0;
        for (own, say) in line.iter().zip(&says) {
            sum += say * own.steps[step].origins * own.steps[step].movement;
            origins += say * own.steps[step].origins;
        }
        if let Some(before) = movements.last() {
            let year_of_origins = 1.0 / axis.origin_years;
            sum += year_of_origins * CARRIES_OVER.powf(axis.step_years) * before;
            origins += year_of_origins;
        }
        movements.push(ratio_or_zero(sum, origins));
    }
    movements.into_iter().map(|own| own + LEAST_MOVEMENT * axis.step_years).collect()
}

fn degrees(sums: &StepSums) -> f64 {
    (sums.origins - 1.0).max(0.0)
}

fn squares(sums: &StepSums) -> f64 {
    sums.origins * sums.mean_square
}

/// Each segment's noise. Its dispersion leans on the line's, which is taken to grow as the square
/// root of a segment's size.
pub fn of_line(axis: &Axis, line: &[Evidence], shape: &[f64]) -> Vec<Noise> {
    // A step at which next to nothing happens says nothing of how large claims are.
    let liveliness = |shape: f64| shape / (shape + QUIET_MOVEMENT * axis.step_years);
    let own_degrees = |own: &Evidence| -> f64 {
        own.steps.iter().zip(shape).map(|(sums, &shape)| liveliness(shape) * degrees(sums)).sum()
    };
    let own_squares = |own: &Evidence| -> f64 {
        own.steps
            .iter()
            .zip(shape)
            .map(|(sums, &shape)| liveliness(shape) * squares(sums) / shape)
            .sum()
    };

    // Roots are averaged, so that one wild segment does not set the line's level.
    let mut line_degrees = 0.0;
    let mut roots = 0.0;
    for (own, say) in line.iter().zip(says(line)) {
        line_degrees += say * own_degrees(own);
        roots += say * ratio_or_zero(own_squares(own) * own_degrees(own), own.scale.sqrt()).sqrt();
    }
    let line_level = ratio_or_zero(roots, line_degrees).powi(2);
    let trust = line_degrees / (line_degrees + 1.0);

    let noise = |own: &Evidence| {
        let blind = BLIND_DISPERSION * own.scale;
        let typical = (line_level * own.scale.sqrt()).powf(trust) * blind.powf(1.0 - trust);
        let typical = typical.max(blind * (1.0 - 2.0 * line_degrees));
        let all_degrees = own_degrees(own);
        let dispersion = (own_squares(own) + PRIOR_YEARS * typical) / (all_degrees + PRIOR_YEARS);

        let prior_degrees = PRIOR_YEARS / axis.origin_years;
        let step_variance = |(sums, shape): (&StepSums, &f64)| {
            (squares(sums) + prior_degrees * dispersion * shape) / (degrees(sums) + prior_degrees)
        };
        let variance: Vec<f64> = own.steps.iter().zip(shape).map(step_variance).collect();
        let doubt = blind / (all_degrees + 1.0).powi(2);
        let wide = variance.iter().zip(shape).map(|(own, shape)| own + doubt * shape).collect();
        Noise { dispersion, variance, wide }
    };
    line.iter().map(noise).collect()
}
