//! The spread of a sum of reserves that move together.

use crate::estimate::Spread;
use crate::stats::{Distribution, Seed, standard_normal};

/// A running sum under a Gaussian copula with one correlation between every two parts.
///
/// Each part's score is a shared normal draw mixed with its own, so the parts can be drawn on any
/// thread and memory does not grow with their number.
pub struct Copula {
    correlation: f64,
    shared: Vec<f64>,
}

/// One part's draws, in step with the other parts'.
pub struct Part {
    spread: Spread,
    draws: Vec<f64>,
}

impl Copula {
    /// `correlation` is from 0 to 1.
    pub fn new(correlation: f64, draws: usize, seed: Seed) -> Self {
        let mut rng = seed.rng();
        let shared = (0..draws).map(|_| correlation.sqrt() * standard_normal(&mut rng)).collect();
        Self { correlation, shared }
    }

    pub fn draw(&self, spread: Spread, seed: Seed) -> Part {
        let (mut rng, own) = (seed.rng(), (1.0 - self.correlation).sqrt());
        let scores = self.shared.iter().map(|shared| shared + own * standard_normal(&mut rng));
        Part { draws: spread.distribution.draws_following(scores.collect()), spread }
    }

    pub fn sum(&self) -> JointSum {
        let errors = Some([0.0; 2]);
        JointSum { correlation: self.correlation, parts: 0, first: None, draws: Vec::new(), errors }
    }
}

pub struct JointSum {
    correlation: f64,
    parts: usize,
    first: Option<Spread>,
    draws: Vec<f64>,
    /// The sum and the sum of squares of the parts' standard errors.
    errors: Option<[f64; 2]>,
}

impl JointSum {
    pub fn add(&mut self, Part { spread, draws }: Part) {
        self.errors = self
            .errors
            .zip(spread.std_error)
            .map(|([sum, squares], error)| [sum + error, squares + error * error]);
        self.parts += 1;
        if self.parts == 1 {
            (self.first, self.draws) = (Some(spread), draws);
        } else {
            self.draws.iter_mut().zip(draws).for_each(|(total, draw)| *total += draw);
        }
    }

    /// A sum of one part is that part. Standard errors combine by the correlation and not from
    /// the draws, whose sample variance is noisy and, for a log-t, does not settle at all.
    pub fn finish(self) -> Option<Spread> {
        if self.parts <= 1 {
            return self.first;
        }
        let combine = |[sum, squares]: [f64; 2]| {
            (self.correlation * sum * sum + (1.0 - self.correlation) * squares).sqrt()
        };
        Some(Spread::new(Distribution::from_draws(self.draws), self.errors.map(combine)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn a_sum_of_normals_has_the_exact_quantiles() {
        for correlation in [0.0, 0.5, 1.0] {
            let seed = Seed::new(7);
            let copula = Copula::new(correlation, 100_000, seed);
            let mut sum = copula.sum();
            for (name, deviation) in [("a", 3.0), ("b", 4.0)] {
                let distribution = Distribution::Normal { mean: 0.0, deviation };
                let spread = Spread::new(distribution, Some(deviation));
                sum.add(copula.draw(spread, seed.child(name)));
            }
            let (total, exact) = (sum.finish().unwrap(), f64::sqrt(25.0 + 24.0 * correlation));
            assert_close(total.std_error.unwrap(), exact, 1e-12);
            assert_close(total.distribution.quantile(0.95), 1.644_854 * exact, 0.015);
        }
    }
}
