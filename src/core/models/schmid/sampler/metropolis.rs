//! Accepting proposals, and tuning their size.

use rand::RngExt;
use rand_distr::Exp1;

use crate::stats::Stream;

/// Accepts with probability exp(`log_ratio`). A ratio that is not a number is refused.
pub fn accepts(log_ratio: f64, rng: &mut Stream) -> bool {
    log_ratio > -rng.sample::<f64, _>(Exp1)
}

/// The size of a proposal, which warm-up moves towards a rate of acceptance.
#[derive(Clone, Copy, Debug)]
pub struct StepSize {
    pub size: f64,
    largest: f64,
    target: f64,
}

impl StepSize {
    pub fn random_walk(size: f64) -> Self {
        Self { size, largest: 3.0, target: 0.44 }
    }

    pub fn leapfrog() -> Self {
        Self { size: 0.4, largest: 0.7, target: 0.8 }
    }

    /// `gain` is zero after warm-up, so that the chain is then Markov.
    pub fn tune(&mut self, was_accepted: bool, gain: f64) {
        let change = gain * (f64::from(was_accepted) - self.target);
        self.size = (self.size * change.exp()).min(self.largest);
    }
}
