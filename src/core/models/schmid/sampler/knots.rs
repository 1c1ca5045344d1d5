//! Reversible jump over the number and places of a spline's knots (Schmid 2012, section 2.5.2).
//!
//! The count n is uniform, and given n the places are independent with density g, so n ascending
//! knots have a prior proportional to n! Π g(θ). The coefficients are integrated out. A move is
//! accepted with probability min(1, R × the ratio of likelihoods) (5g), where, from n knots:
//!
//! | Move | Proposal | R |
//! |---|---|---|
//! | Birth, death | Add a draw from g, or drop any knot | 1 |
//! | Split | θ becomes θ ± u, with u uniform on 0 to U | 2 U (n + 1) g(θ - u) g(θ + u) / g(θ) |
//! | Merge | Two neighbours become their midpoint | 1 / R of the split that undoes it |
//! | Nudge | θ becomes θ', a normal step away | g(θ') / g(θ) |
//! | Relocate | Any knot becomes a draw from g | 1 |
//!
//! Departure: the paper moves a Poisson number of knots once an iteration. Here each move changes
//! one knot or one pair, and a sweep makes many. The posterior is the same.

use rand::RngExt;

use super::metropolis::accepts;
use crate::stats::{Stream, standard_normal};

/// U: a split puts its two knots up to this many columns either side of the old one.
const SPLIT_REACH: f64 = 1.5;

/// The prior of one consumption path. The knot at column 0 is always there, and is never listed.
#[derive(Clone, Debug)]
pub struct Spline {
    /// At least two.
    pub columns: usize,
    /// Knots lie between column 0 and this one (b in 5d), which is before the last.
    pub end: f64,
    /// Whether their places are Beta(1, 2), as before a break, or uniform, as after it (5k).
    pub leans_early: bool,
    /// The number of listed knots is uniform from zero to this (5f).
    pub most: usize,
    /// Ascending places that are not sampled.
    pub fixed: Option<Vec<f64>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Move {
    Birth,
    Death,
    Split,
    Merge,
    Nudge,
    Relocate,
}

impl Move {
    /// Each move is as likely as its reverse, whatever the count. One that would pass a bound is
    /// refused, so no ratio of move probabilities is needed there.
    pub fn choose(rng: &mut Stream) -> Self {
        use Move::*;
        [Birth, Death, Split, Merge, Nudge, Nudge, Nudge, Relocate][rng.random_range(0..8)]
    }
}

impl Spline {
    /// A place from the prior.
    pub fn place(&self, rng: &mut Stream) -> f64 {
        let uniform: f64 = rng.random();
        self.end * if self.leans_early { 1.0 - (1.0 - uniform).sqrt() } else { uniform }
    }

    fn density(&self, place: f64) -> f64 {
        match place / self.end {
            share if !(0.0..1.0).contains(&share) => 0.0,
            share if self.leans_early => 2.0 * (1.0 - share) / self.end,
            _ => 1.0 / self.end,
        }
    }

    /// Knots to start from. There are too many, since a chain sheds a knot sooner than it finds
    /// one, and one that lacks the early bends can mistake them for noise.
    pub fn start(&self, rng: &mut Stream) -> Vec<f64> {
        if let Some(fixed) = &self.fixed {
            return fixed.clone();
        }
        let early = (1..=4).map(f64::from).filter(|&place| place < self.end);
        let others = (0..rng.random_range(4..=10)).map(|_| self.place(rng));
        let mut knots: Vec<f64> = early.chain(others).take(self.most).collect();
        knots.sort_by(f64::total_cmp);
        knots
    }

    /// R of the split that gives `low` and `high`, and leaves `after` knots. The 2 is its Jacobian.
    fn split_ratio(&self, after: usize, low: f64, high: f64) -> f64 {
        2.0 * SPLIT_REACH * after as f64 * self.density(low) * self.density(high)
            / self.density(f64::midpoint(low, high))
    }

    /// Changes the ascending `knots`, and gives the ratio of priors times the ratio of proposals
    /// in 5g. Gives `None`, with the knots as they were, if the move cannot be made.
    fn propose(&self, kind: Move, knots: &mut Vec<f64>, rng: &mut Stream) -> Option<f64> {
        let count = knots.len();
        let mut pick = |choices: usize| (choices > 0).then(|| rng.random_range(0..choices));
        let ratio = match kind {
            Move::Birth | Move::Split if count == self.most => return None,
            Move::Birth => {
                knots.push(self.place(rng));
                1.0
            }
            Move::Death => {
                knots.remove(pick(count)?);
                1.0
            }
            Move::Split => {
                let at = pick(count)?;
                let reach = SPLIT_REACH * rng.random::<f64>();
                let (low, high) = (knots[at] - reach, knots[at] + reach);
                // Only neighbours merge, so no other knot may come between these.
                let inside = knots.iter().filter(|knot| (low..=high).contains(*knot));
                let ratio = self.split_ratio(count + 1, low, high);
                let is_possible = inside.count() == 1 && ratio > 0.0;
                if !is_possible {
                    return None;
                }
                knots.splice(at..=at, [low, high]);
                ratio
            }
            Move::Merge => {
                let at = pick(count.saturating_sub(1))?;
                let (low, high) = (knots[at], knots[at + 1]);
                let is_within_reach = high - low < 2.0 * SPLIT_REACH;
                if !is_within_reach {
                    return None;
                }
                knots.splice(at..=at + 1, [f64::midpoint(low, high)]);
                1.0 / self.split_ratio(count, low, high)
            }
            Move::Nudge => {
                let at = pick(count)?;
                // An early knot is pinned to a fraction of a column, and a late one to several.
                let size = [0.1, 0.5, 0.5 + self.end / 20.0][rng.random_range(0..3)];
                let place = knots[at] + size * standard_normal(rng);
                let ratio = self.density(place) / self.density(knots[at]);
                let is_possible = ratio > 0.0;
                if !is_possible {
                    return None;
                }
                knots[at] = place;
                ratio
            }
            Move::Relocate => {
                let at = pick(count)?;
                knots[at] = self.place(rng);
                1.0
            }
        };
        knots.sort_unstable_by(f64::total_cmp);
        Some(ratio)
    }
}

/// Every spline's knots while they move, with their log likelihood.
pub struct Jumps<'a, F> {
    knots: &'a mut [Vec<f64>],
    log_likelihood: F,
    current: f64,
    before: Vec<f64>,
}

impl<'a, F: FnMut(&[Vec<f64>]) -> f64> Jumps<'a, F> {
    pub fn new(knots: &'a mut [Vec<f64>], mut log_likelihood: F) -> Self {
        Self { current: log_likelihood(knots), knots, log_likelihood, before: Vec::new() }
    }

    /// Tries one move of the knots of `splines[at]` (5g, 5n, 5o).
    pub fn attempt(&mut self, splines: &[Spline], at: usize, kind: Move, rng: &mut Stream) {
        self.before.clone_from(&self.knots[at]);
        let Some(ratio) = splines[at].propose(kind, &mut self.knots[at], rng) else { return };
        let proposed = (self.log_likelihood)(self.knots);
        if accepts(proposed - self.current + ratio.ln(), rng) {
            self.current = proposed;
        } else {
            self.knots[at].clone_from(&self.before);
        }
    }
}
