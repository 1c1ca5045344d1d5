//! Geweke's (2004) test of the joint distribution, in independent replicates.
//!
//! Parameters drawn from the prior, with data drawn from them, are a draw from the joint
//! distribution. A right sampler keeps them so while sweeps alternate with fresh data. So no
//! function of them may drift on average, and the place of each afterwards, among independent draws
//! from the prior, is uniform.

use rand::RngExt;
use rand_distr::{Beta, ChiSquared, Gamma};
use rayon::prelude::*;

use super::super::chain::{DEGREES, PRIOR_DEGREES};
use super::super::noise::{LEAST_VARIANCE, Noise};
use super::super::walk::VarianceWalk;
use super::super::{Chain, GammaPrecision, held};
use super::*;
use crate::stats::{Seed, Stream, distance_from_uniform, mean, standard_normal};

const TIGHT: Priors = Priors {
    coefficient_precision: 4.0,
    drift_precision: 25.0,
    largest_scale: 0.8,
    largest_calendar_scale: 0.5,
    smoothness: GammaPrecision { shape: 10.0, rate: 0.5 },
};
const SWEEPS: usize = 12;

fn draw_walk(walk: &mut VarianceWalk, rng: &mut Stream) {
    walk.precision =
        rng.sample(Gamma::new(TIGHT.smoothness.shape, 1.0 / TIGHT.smoothness.rate).unwrap());
    for at in 0..walk.logs.len() {
        walk.logs[at] = if at < 2 {
            2.0 * (TIGHT.largest_scale * rng.random::<f64>()).ln()
        } else {
            let bend = standard_normal(rng) / walk.precision.sqrt();
            2.0 * walk.logs[at - 1] - walk.logs[at - 2] + bend
        };
    }
}

/// Equations 1 to 5, read forwards.
fn draw_parameters(posterior: &Posterior, seed: Seed) -> Chain {
    let (mut chain, rng) = (Chain::new(posterior, seed.child("chain").rng()), &mut seed.rng());
    chain.degrees = 0.0;
    while !DEGREES.contains(&chain.degrees) {
        chain.degrees = rng.sample(ChiSquared::new(PRIOR_DEGREES).unwrap());
    }
    draw_walk(&mut chain.scales, rng);
    draw_walk(&mut chain.growth_scales, rng);
    chain.calendar_scale = TIGHT.largest_calendar_scale * rng.random::<f64>();
    for (at, span) in posterior.spans.iter().enumerate() {
        let effect = chain.calendar_scale * span.sqrt() * standard_normal(rng);
        chain.terms.calendar[at + 1] = chain.terms.calendar[at] + effect;
    }
    chain.terms.mean_growth = standard_normal(rng) / TIGHT.drift_precision.sqrt();
    for row in 1..posterior.rows {
        let surprise =
            (held(&chain.growth_scales.logs, row - 1) / 2.0).exp() * standard_normal(rng);
        chain.exposure[row] = chain.exposure[row - 1] + chain.terms.mean_growth + surprise;
    }
    if let Some(rows) = &posterior.change {
        let share: f64 = rng.sample(Beta::new(2.0, 2.0).unwrap());
        chain.change = rows.start() + (share * rows.clone().count() as f64) as usize;
    }
    for (at, spline) in posterior.splines.iter().enumerate() {
        let places = Beta::new(1.0, if spline.leans_early { 2.0 } else { 1.0 }).unwrap();
        let count = rng.random_range(0..=spline.most);
        chain.knots[at] = (0..count).map(|_| spline.end * rng.sample(places)).collect();
        chain.knots[at].sort_by(f64::total_cmp);
        let mut coefficient = || standard_normal(rng) / TIGHT.coefficient_precision.sqrt();
        chain.terms.paths[at].fill(coefficient());
        for knot in [0.0].iter().chain(&chain.knots[at]) {
            let slope = coefficient();
            for (column, level) in chain.terms.paths[at].iter_mut().enumerate() {
                *level += slope * (column as f64 - knot).max(0.0);
            }
        }
    }
    chain
}

/// Draws each omega from its prior, if asked, and then the data.
fn draw_data(posterior: &mut Posterior, chain: &mut Chain, with_weights: bool) {
    let (draw, half) = (chain.draw(), chain.degrees / 2.0);
    for (cell, weight) in posterior.observations.iter_mut().zip(&mut chain.weights) {
        if with_weights {
            let omega: f64 = chain.rng.sample(Gamma::new(half, 1.0 / half).unwrap());
            *weight = omega / (held(&chain.scales.logs, cell.column).exp() + LEAST_VARIANCE);
        }
        cell.log = draw.centre(cell) + standard_normal(&mut chain.rng) / weight.sqrt();
    }
}

fn measures(posterior: &Posterior, chain: &Chain) -> Vec<(&'static str, f64)> {
    let (draw, cells, side) = (chain.draw(), &posterior.observations, posterior.rows);
    let average = |of: &dyn Fn(&Observation, f64) -> f64| {
        mean(&cells.iter().zip(&chain.weights).map(|(cell, &w)| of(cell, w)).collect::<Vec<_>>())
    };
    let gap = |cell: &Observation| cell.log - draw.centre(cell);
    let log_density = |cell: &Observation, _| {
        let (scale, degrees) = (draw.scale(cell.column), draw.degrees);
        -scale.ln() - 0.5 * (degrees + 1.0) * ((gap(cell) / scale).powi(2) / degrees).ln_1p()
    };
    let future = (1..side).flat_map(|row| (side - row..side).map(move |column| (row, column)));
    let logs = future
        .map(|(row, column)| draw.exposure[row] + held(&draw.paths[draw.regime(row)], column));
    let log_reserve = logs.reduce(|a, b| a.max(b) + (-(a - b).abs()).exp().ln_1p()).unwrap();
    let (last_path, level) =
        (&draw.paths[draw.paths.len() - 1], draw.calendar[posterior.spans.len()]);
    let late_slope = draw.paths[0][side - 1] - draw.paths[0][side - 2];
    vec![
        ("knots", draw.knots[0] as f64),
        ("knots of the last path", draw.knots[draw.knots.len() - 1] as f64),
        ("sum of places", chain.knots[0].iter().sum()),
        ("first slope", (last_path[1] - last_path[0]).abs()),
        ("late slope", late_slope),
        ("size of the late slope", late_slope.abs()),
        ("degrees", draw.degrees),
        ("first scale", draw.scale(0)),
        ("last scale", draw.scale(side).ln()),
        ("smoothness", chain.scales.precision),
        ("first growth scale", draw.growth_scale(1)),
        ("last growth scale", draw.growth_scale(side).ln()),
        ("smoothness of growth", chain.growth_scales.precision),
        ("last growth", (draw.exposure[side - 1] - draw.exposure[side - 2]).abs().ln()),
        ("mean growth", draw.mean_growth.abs()),
        ("calendar scale", draw.calendar_scale),
        ("calendar level", level.abs()),
        ("change", draw.change.min(side) as f64),
        ("omega", average(&|cell, weight| (weight * draw.scale(cell.column).powi(2)).ln())),
        ("weighted squares", average(&|cell, weight| weight * gap(cell).powi(2))),
        ("log likelihood", average(&log_density)),
        ("log reserve", (log_reserve + level).asinh()),
    ]
}

/// The measures whose drift has |z| of 4 or more, or whose ranks are not uniform at p = 0.001.
fn failures(template: &Posterior, sweep: impl Fn(&mut Chain, &Posterior) + Sync) -> Vec<String> {
    let count = 800 * effort();
    let start = |name: String| {
        let mut posterior = template.clone();
        let mut chain = draw_parameters(&posterior, Seed::new(1).child(name));
        draw_data(&mut posterior, &mut chain, true);
        (posterior, chain)
    };
    let replicate = |at: usize| {
        let (mut posterior, mut chain) = start(format!("replicate {at}"));
        let before = measures(&posterior, &chain);
        for _ in 0..SWEEPS {
            draw_data(&mut posterior, &mut chain, false);
            sweep(&mut chain, &posterior);
        }
        let (other, prior) = start(format!("reference {at}"));
        [before, measures(&posterior, &chain), measures(&other, &prior)]
    };
    let runs: Vec<_> = (0..count).into_par_iter().map(replicate).collect();
    let (mut failures, mut rng, n) = (Vec::new(), Seed::new(2).rng(), count as f64);
    for (at, &(name, _)) in runs[0][0].iter().enumerate() {
        let drifts: Vec<f64> = runs.iter().map(|run| run[1][at].1 - run[0][at].1).collect();
        let size = drifts.iter().map(|drift| drift * drift).sum::<f64>().sqrt();
        let z = if size == 0.0 { 0.0 } else { n * mean(&drifts) / size };
        let mut reference: Vec<f64> = runs.iter().map(|run| run[2][at].1).collect();
        reference.sort_by(f64::total_cmp);
        let rank = |value: f64| {
            let below = reference.partition_point(|&other| other < value);
            let ties = reference.partition_point(|&other| other <= value) - below;
            (below as f64 + rng.random::<f64>() * ties as f64) / n
        };
        let distance = distance_from_uniform(runs.iter().map(|run| run[1][at].1).map(rank));
        // Smirnov's tail for two samples of one size.
        let p = (2.0 * (-n * distance * distance).exp()).min(1.0);
        println!("{name}: z {z:.2}, p {p:.4}");
        assert!(z.is_finite());
        if z.abs() >= 4.0 || p <= 0.001 {
            failures.push(name.to_owned());
        }
    }
    failures
}

#[test]
fn the_standard_model_keeps_the_joint_distribution() {
    let failures = failures(&triangle(6, 0, None, TIGHT), |chain, data| chain.sweep(data, 0.0));
    assert!(failures.is_empty(), "{failures:?}");
}

#[test]
fn the_break_model_keeps_the_joint_distribution() {
    let posterior = triangle(8, 2, Some([3, 5]), TIGHT);
    let failures = failures(&posterior, |chain, data| chain.sweep(data, 0.0));
    assert!(failures.is_empty(), "{failures:?}");
}

#[test]
fn a_lost_jacobian_in_the_first_scales_is_caught() {
    // A move that takes the prior of 1g to be flat in the log variances.
    let faulty = |chain: &mut Chain, posterior: &Posterior| {
        chain.update_centres(posterior, 0.0);
        chain.update_noise(posterior, 0.0);
        let draw = chain.draw();
        let square = |cell: &Observation| (cell.log - draw.centre(cell)).powi(2);
        let squares: Vec<f64> = posterior.observations.iter().map(square).collect();
        let noise = Noise::new(posterior, &squares);
        let without = |logs: &[f64], gradient: &mut [f64]| {
            gradient[..2].iter_mut().for_each(|slope| *slope -= 0.5);
            noise.log_likelihood(draw.degrees, logs, gradient) - (logs[0] + logs[1]) / 2.0
        };
        chain.scales.update(4, |_| 2.0, without, &TIGHT, 0.0, &mut chain.rng);
        chain.draw_weights(posterior);
    };
    assert!(failures(&triangle(6, 0, None, TIGHT), faulty).contains(&"first scale".to_owned()));
}

#[test]
fn a_stale_omega_is_caught() {
    // The weights are drawn before the moves that integrate them out, and not after.
    let faulty = |chain: &mut Chain, posterior: &Posterior| {
        chain.update_centres(posterior, 0.0);
        chain.find_residuals(posterior);
        chain.draw_weights(posterior);
        chain.update_noise(posterior, 0.0);
    };
    assert!(failures(&triangle(6, 0, None, TIGHT), faulty).contains(&"omega".to_owned()));
}
