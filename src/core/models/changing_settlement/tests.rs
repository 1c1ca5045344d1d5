use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::posterior::{LogOrigin, PRIOR_VARIANCE};
use super::*;
use crate::note::Code;
use crate::stats::testing::{assert_close, assert_within};
use crate::stats::{Seed, Stream, distance_from_uniform, standard_normal};
use crate::triangle::testing::{fixture, from_rows, triangles};

const PRIORS: SettlementPriors =
    SettlementPriors { speed_up_deviation: 0.05, term_limits: &[const { 1e-4..=0.02 }; 6] };

/// A triangle drawn from the prior, with its speed-up, its variances and the newest origin's level.
fn from_prior(size: usize, rng: &mut Stream) -> (LogTriangle, f64, Vec<f64>, f64) {
    let speed_up = PRIORS.speed_up_deviation * standard_normal(rng);
    let mut variances: Vec<f64> = (0..size)
        .map(|_| rng.random_range(*PRIORS.term_limits[0].start()..*PRIORS.term_limits[0].end()))
        .collect();
    (0..size - 1).rev().for_each(|column| variances[column] += variances[column + 1]);
    let mut wide = |count: usize| {
        (0..count).map(|_| PRIOR_VARIANCE.sqrt() * standard_normal(rng)).collect::<Vec<f64>>()
    };
    let (mut b, a) = (wide(size - 1), wide(size));
    b.push(0.0);
    let level = |row: usize| a[0] + if row > 0 { a[row] } else { 0.0 };
    let origin = |row: usize| {
        let cell = |d: usize| {
            (
                d,
                level(row)
                    + b[d] * (1.0 - speed_up).powi(row as i32)
                    + variances[d].sqrt() * standard_normal(rng),
            )
        };
        LogOrigin { years: row as f64, cells: (0..size - row).map(cell).collect() }
    };
    (
        LogTriangle { origins: (0..size).map(origin).collect(), columns: size },
        speed_up,
        variances,
        level(size - 1),
    )
}

#[test]
fn the_marginal_equals_a_dense_normal_density() {
    let (mut data, speed_up, variances, _) = from_prior(6, &mut Seed::new(1).rng());
    data.origins[2].cells.remove(1);
    let cells: Vec<(usize, usize, f64)> = data
        .origins
        .iter()
        .enumerate()
        .flat_map(|(w, o)| o.cells.iter().map(move |&(d, y)| (w, d, y)))
        .collect();
    let dense = |speed_up: f64, variances: &[f64]| {
        let covariance = DMatrix::from_fn(cells.len(), cells.len(), |i, j| {
            let ((w, d, _), (v, e, _)) = (cells[i], cells[j]);
            let pattern = f64::from(d == e && d < 5) * (1.0 - speed_up).powi((w + v) as i32);
            PRIOR_VARIANCE * (1.0 + f64::from(w == v && w > 0) + pattern)
                + f64::from(i == j) * variances[d]
        });
        let (factor, y) =
            (covariance.cholesky().unwrap(), DVector::from_fn(cells.len(), |i, _| cells[i].2));
        -0.5 * (factor.ln_determinant() + y.dot(&factor.solve(&y)))
    };
    let fast =
        |speed_up, variances: &[f64]| data.condition(speed_up, variances).unwrap().log_marginal;
    assert_close(
        fast(speed_up, &variances) - fast(0.1, &[0.3; 6]),
        dense(speed_up, &variances) - dense(0.1, &[0.3; 6]),
        1e-8,
    );
}

#[test]
fn the_truths_ranks_among_the_draws_are_uniform() {
    let mut ranks = [const { Vec::new() }; 4];
    for trial in 0..400 {
        let mut rng = Seed::new(trial).rng();
        let (data, speed_up, variances, level) = from_prior(6, &mut rng);
        let mut chain = SettlementChain::new(&data, PRIORS, rng);
        chain.run(100, true).and_then(|()| chain.run(300, false)).unwrap();
        let below = |draw: &SettlementDraw| {
            [
                draw.speed_up < speed_up,
                draw.variances[0] < variances[0],
                draw.variances[5] < variances[5],
                draw.terms.levels[5] < level,
            ]
        };
        for (at, ranks) in ranks.iter_mut().enumerate() {
            ranks.push(chain.draws.iter().filter(|draw| below(draw)[at]).count() as f64 / 300.0);
        }
    }
    // The 0.1% point of the Kolmogorov-Smirnov distance for 400.
    ranks.into_iter().for_each(|ranks| assert_within(distance_from_uniform(ranks), 0.0, 0.0975));
}

#[test]
fn premium_hardly_matters_and_a_tail_scales_the_ultimate() {
    let losses = triangles(&fixture("mack/genins.csv"));
    let fit = |task: Task| ChangingSettlement::default().fit(&task).unwrap();
    let plain = fit(Task::plain(&losses));
    assert!(!plain.warning_codes().contains(&Code::NotConverged));
    assert_close(
        fit(Task::plain(&losses).with_premiums(&[8e6; 10])).reserve().unpaid,
        plain.reserve().unpaid,
        0.03,
    );
    let paid = plain.reserve().paid_to_date.unwrap();
    assert_close(
        fit(Task::plain(&losses).with_tail("1.1")).reserve().unpaid + paid,
        1.1 * (plain.reserve().unpaid + paid),
        1e-9,
    );
}

#[test]
fn follows_an_exclusion_and_a_tail_that_starts_within_the_data() {
    let reserve = |task: Task| ChangingSettlement::default().fit(&task).unwrap().reserve().unpaid;
    let cells = fixture("mack/genins.csv");
    let (sound, first) = (triangles(&cells), cells.lines().nth(1).unwrap());
    let exclusion = format!(
        "exclude: [{{origin: {}, date: {}-12-31}}]",
        &first[..4],
        first[..4].parse::<i32>().unwrap() + 1
    );
    let spoilt = triangles(&cells.replace(first, &format!("{}10", &first[..8])));
    assert_close(
        reserve(Task::plain(&spoilt).with_factors(&exclusion)),
        reserve(Task::plain(&sound).with_factors(&exclusion)),
        0.02,
    );

    let stopped = ChangingSettlement::default()
        .fit(&Task::plain(&sound).with_tail("{factor: 1, from_age: 72}"))
        .unwrap();
    assert!(
        stopped
            .origins
            .iter()
            .flat_map(|origin| &origin.periods)
            .all(|period| period.age.months() <= 72 || period.payment == 0.0)
    );
}

#[test]
fn finds_no_risk_in_origins_that_have_stopped_moving_or_in_a_stray_claim() {
    let closed = from_rows(&[
        &[1.0, 1.0, 1.0, 1.0, 5.0][..],
        &[500.0, 1e3, 1e3, 1e3],
        &[600.0, 1e3, 1e3],
        &[550.0, 1e3],
        &[0.0],
    ]);
    let estimate = ChangingSettlement::default().fit(&Task::plain(&closed)).unwrap();
    assert_eq!(estimate.spread.unwrap().std_error.map(|error| error < 1e-9), Some(true));
}
