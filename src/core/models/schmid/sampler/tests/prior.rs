//! Without data to speak of, the knots and the change point must follow their priors.

use super::super::Chain;
use super::super::knots::{Jumps, Move};
use super::*;
use crate::stats::{Seed, Stream, ess, mean};

/// How many standard errors the share of a chain for which something holds is from its chance.
fn score(holds: impl Iterator<Item = bool>, chance: f64) -> f64 {
    let series: Vec<f64> = holds.map(f64::from).collect();
    let gap = (mean(&series) - chance).abs();
    gap / (chance * (1.0 - chance) / ess(&[series])).sqrt()
}

/// The worst score among each count's share, and the shares of places below three points.
fn worst_score(spline: &Spline, states: &[Vec<f64>]) -> f64 {
    let uniform = 1.0 / (spline.most + 1) as f64;
    let count = |count| score(states.iter().map(|knots| knots.len() == count), uniform);
    // The places of n knots are independent, so all lie below a point with its chance to the n.
    let below = |share: f64| {
        let one = if spline.leans_early { 1.0 - (1.0 - share).powi(2) } else { share };
        let all = (0..=spline.most).map(|count| uniform * one.powi(count as i32)).sum();
        score(states.iter().map(|knots| knots.iter().all(|&x| x < share * spline.end)), all)
    };
    (0..=spline.most).map(count).chain([0.2, 0.5, 0.8].map(below)).fold(0.0, f64::max)
}

/// The worst score with the likelihood off, under one rule for choosing moves.
fn score_of_moves(spline: &Spline, choose: impl Fn(usize, &mut Stream) -> Move) -> f64 {
    let (mut rng, mut knots) = (Seed::new(1).rng(), vec![Vec::new()]);
    let state = |_| {
        for _ in 0..20 {
            let kind = choose(knots[0].len(), &mut rng);
            Jumps::new(&mut knots, |_| 0.0).attempt(
                std::slice::from_ref(spline),
                0,
                kind,
                &mut rng,
            );
        }
        knots[0].clone()
    };
    worst_score(spline, &(0..10_000 * effort()).map(state).collect::<Vec<_>>())
}

#[test]
fn with_the_likelihood_off_the_knots_follow_their_prior() {
    for spline in &triangle(10, 0, Some([3, 3]), Priors::PAPER).splines {
        let worst = score_of_moves(spline, |_, rng| Move::choose(rng));
        assert!(worst < 4.0, "{worst}");
    }
}

#[test]
fn a_lost_move_probability_at_the_boundary_is_caught() {
    let faulty = |count: usize, rng: &mut Stream| match Move::choose(rng) {
        Move::Death if count == 0 => Move::Birth,
        kind => kind,
    };
    let worst = score_of_moves(&triangle(10, 0, None, Priors::PAPER).splines[0], faulty);
    assert!(worst > 8.0, "{worst}");
}

#[test]
fn through_the_real_marginal_with_no_weight_the_priors_come_back() {
    let posterior = triangle(8, 2, Some([2, 5]), Priors::PAPER);
    let mut chain = Chain::new(&posterior, Seed::new(2).rng());
    chain.weights.fill(1e-14);
    let (mut knots, mut changes) = ([Vec::new(), Vec::new()], Vec::new());
    for _ in 0..6_000 * effort() {
        chain.update_centres(&posterior, 0.0);
        knots.iter_mut().zip(&chain.knots).for_each(|(all, now)| all.push(now.clone()));
        changes.push(chain.change);
    }
    for (spline, states) in posterior.splines.iter().zip(&knots) {
        assert!(worst_score(spline, states) < 4.0, "{}", worst_score(spline, states));
    }
    // Beta(2, 2) has 5/32 of its mass in each outer quarter.
    for (row, share) in (2..).zip([5.0, 11.0, 11.0, 5.0]) {
        assert!(score(changes.iter().map(|&change| change == row), share / 32.0) < 4.0);
    }
}
