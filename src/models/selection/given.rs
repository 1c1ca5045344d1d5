//! Factors between fixed ages, read at any ages.

use crate::calendar::{Age, Earning};
use crate::stats::MonotoneCurve;

/// Development as a smooth function of age, through given factors.
///
/// The log of the cumulative per unit of earned exposure is interpolated against the log of the
/// mean age of the losses. That is nearly straight at young ages, where the factors are steepest.
pub struct Development {
    earning: Earning,
    curve: MonotoneCurve,
}

impl Development {
    /// Through positive `factors`, each given with the age that it reaches, from the age `start`.
    pub fn through(
        earning: Earning,
        start: Age,
        factors: impl IntoIterator<Item = (Age, f64)>,
    ) -> Self {
        let cumulative = factors.into_iter().scan(0.0, |log, (age, factor)| {
            *log += factor.ln();
            Some((age, *log))
        });
        let knot =
            |(age, log): (Age, f64)| (earning.mean_age(age).ln(), log - earning.share(age).ln());
        let curve =
            MonotoneCurve::through(std::iter::once((start, 0.0)).chain(cumulative).map(knot));
        Self { earning, curve }
    }

    pub fn factor(&self, from: Age, to: Age) -> f64 {
        let log = |age: Age| {
            self.curve.at(self.earning.mean_age(age).ln()) + self.earning.share(age).ln()
        };
        (log(to) - log(from)).exp()
    }
}
