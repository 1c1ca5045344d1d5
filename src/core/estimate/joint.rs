//! The spread of a sum of reserves that move together.

use super::Spread;
use crate::stats::{Distribution, Seed, standard_normal};

/// A Gaussian copula with one correlation between every two parts, beside the error that they
/// share in full through their line's pattern. A part's normal score is
///
/// ```text
/// sqrt(s) L + sqrt(1 - s) (sqrt(r) C + sqrt(1 - r) E)
/// ```
///
/// where s is its [`Spread::from_line`], r is the correlation, L and C are common to all parts,
/// and E is its own. So the parts can be drawn on any thread, and memory does not grow with their
/// number.
pub struct Copula {
    correlation: f64,
    /// sqrt(r) C for each draw.
    common: Vec<f64>,
    /// L for each draw.
    line: Vec<f64>,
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
        let common = (0..draws).map(|_| correlation.sqrt() * standard_normal(&mut rng)).collect();
        let line = (0..draws).map(|_| standard_normal(&mut rng)).collect();
        Self { correlation, common, line }
    }

    pub fn draw(&self, spread: Spread, seed: Seed) -> Part {
        let mut rng = seed.rng();
        let own = (1.0 - self.correlation).sqrt();
        let on_line = spread.from_line.sqrt();
        let on_rest = (1.0 - spread.from_line).sqrt();
        let score = |(common, line): (&f64, &f64)| {
            on_line * line + on_rest * (common + own * standard_normal(&mut rng))
        };
        let scores = self.common.iter().zip(&self.line).map(score).collect();
        Part { draws: spread.distribution.draws_following(scores), spread }
    }

    pub fn sum(&self) -> JointSum {
        let errors = Some(ErrorSums::default());
        JointSum { correlation: self.correlation, parts: 0, first: None, draws: Vec::new(), errors }
    }
}

pub struct JointSum {
    correlation: f64,
    parts: usize,
    first: Option<Spread>,
    draws: Vec<f64>,
    /// Lost as soon as one part has no standard error.
    errors: Option<ErrorSums>,
}

/// The parts' standard errors, split into what comes from the line's pattern and the rest.
#[derive(Clone, Copy, Default)]
struct ErrorSums {
    line: f64,
    rest: f64,
    rest_squared: f64,
}

impl ErrorSums {
    fn plus(self, spread: &Spread) -> Option<Self> {
        let error = spread.std_error?;
        let rest = error * (1.0 - spread.from_line).sqrt();
        Some(Self {
            line: self.line + error * spread.from_line.sqrt(),
            rest: self.rest + rest,
            rest_squared: self.rest_squared + rest * rest,
        })
    }

    fn std_error(self, correlation: f64) -> f64 {
        let rest = correlation * self.rest * self.rest + (1.0 - correlation) * self.rest_squared;
        (rest + self.line * self.line).sqrt()
    }
}

impl JointSum {
    pub fn add(&mut self, Part { spread, draws }: Part) {
        self.errors = self.errors.and_then(|errors| errors.plus(&spread));
        self.parts += 1;
        if self.parts == 1 {
            self.first = Some(spread);
            self.draws = draws;
        } else {
            self.draws.iter_mut().zip(draws).for_each(|(total, draw)| *total += draw);
        }
    }

    /// A sum of one part is that part. Standard errors combine by the correlation and not from
    /// the draws, whose sample variance is noisy and, for a log-t, does not settle at all.
    ///
    /// The sum shares no pattern with whatever it is added to next.
    pub fn finish(self) -> Option<Spread> {
        if self.parts <= 1 {
            return self.first.map(|only| Spread { from_line: 0.0, ..only });
        }
        let std_error = self.errors.map(|errors| errors.std_error(self.correlation));
        Some(Spread::new(Distribution::from_draws(self.draws), std_error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn a_sum_of_normals_has_the_exact_quantiles() {
        for (correlation, from_line) in [(0.0, 0.0), (0.5, 0.0), (1.0, 0.0), (0.5, 0.4)] {
            let seed = Seed::new(7);
            let copula = Copula::new(correlation, 100_000, seed);
            let mut sum = copula.sum();
            for (name, deviation) in [("a", 3.0), ("b", 4.0)] {
                let distribution = Distribution::Normal { mean: 0.0, deviation };
                let spread = Spread { from_line, ..Spread::new(distribution, Some(deviation)) };
                sum.add(copula.draw(spread, seed.child(name)));
            }
            let total = sum.finish().unwrap();
            let exact = f64::sqrt(25.0 + 24.0 * (from_line + (1.0 - from_line) * correlation));
            assert_close(total.std_error.unwrap(), exact, 1e-12);
            assert_close(total.distribution.quantile(0.95), 1.644_854 * exact, 0.015);
        }
    }
}
