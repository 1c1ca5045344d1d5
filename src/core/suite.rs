//! Fitting every model of a suite to one segment.

use std::time::Instant;

use rayon::prelude::*;

use crate::calendar::{Age, Calendar, ValuationDate};
use crate::estimate::{Discount, Estimate, Fit, Member, Ranges, Status, Task};
use crate::note::{Code, Note};
use crate::panics::catch_panic;
use crate::stats::Seed;
use crate::triangle::{Layer, Pool, Segment, Triangles};

/// Everything that the actuary has chosen for a segment.
#[derive(Clone)]
pub struct Assumptions {
    pub horizon: Option<Age>,
    pub discount: Option<Discount>,
    /// The same names in the same order for every segment.
    pub members: Vec<Member>,
    /// Equal for assumptions that give the same undiscounted reserves.
    pub fingerprint: String,
}

/// What the segments of one line have in common.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub calendar: Calendar,
    pub valuation: ValuationDate,
    pub ranges: &'a Ranges,
    /// The line, then the portfolio.
    pub pools: [&'a Pool<'a>; 2],
}

impl Assumptions {
    /// Fits the members in parallel, then those that are built from others, in order.
    pub fn fit(&self, segment: &Segment, surroundings: Surroundings) -> Vec<Fit> {
        let Surroundings { calendar, valuation, ranges, pools } = surroundings;
        let layers = [Layer::Capped, Layer::Excess, Layer::Gross].map(|layer| {
            let is_used = self.members.iter().any(|member| member.layer == layer);
            is_used.then(|| segment.triangles(calendar, valuation, layer))
        });
        let seed = Seed::new(ranges.seed).child(&segment.key.line).child(segment.key.name());
        let fit = |member: &Member, earlier: &[(&Member, &Fit)]| {
            Fit::of(ranges, || {
                let losses: &Triangles =
                    layers[member.layer as usize].as_ref().expect("built above");
                let no_reported =
                    || Note::new(Code::NoReportedLosses, "The source has no `reported` column.");
                if member.model.needs_reported() && losses.reported.is_none() {
                    return Err(no_reported());
                }
                let mut estimate = member.model.fit(&Task {
                    triangle: losses.get(member.measure).ok_or_else(no_reported)?,
                    losses,
                    measure: member.measure,
                    layer: Some(member.layer)
                        .filter(|&l| segment.cap.is_some() || l == Layer::Excess),
                    horizon: self.horizon,
                    selection: &member.selection,
                    tail: member.tail.as_ref(),
                    ranges,
                    discount: self.discount.as_ref(),
                    seed: seed.child(&member.name),
                    premium: &segment.premium,
                    earlier,
                    pools: &pools,
                })?;
                self.discount.iter().for_each(|discount| estimate.discount(&losses.paid, discount));
                Ok(estimate)
            })
        };
        let stands_alone = |member: &Member| (!member.model.waits()).then(|| fit(member, &[]));
        let first: Vec<Option<Fit>> = self.members.par_iter().map(stands_alone).collect();
        let mut fits = Vec::new();
        for (member, done) in self.members.iter().zip(first) {
            let next = done.unwrap_or_else(|| {
                fit(member, &self.members.iter().zip(&fits).collect::<Vec<_>>())
            });
            fits.push(next);
        }
        fits
    }
}

impl Fit {
    /// Runs one fit so that nothing it does can stop the others.
    fn of(ranges: &Ranges, work: impl FnOnce() -> Result<Estimate, Note>) -> Self {
        let started = Instant::now();
        let (status, estimate, notes) = match catch_panic(work) {
            Ok(Ok(estimate)) if !estimate.is_finite(&ranges.probabilities) => {
                let note = Note::new(
                    Code::NotFinite,
                    "The model gave a value that is not a finite number.",
                );
                (Status::Failed, None, vec![note])
            }
            Ok(Ok(estimate)) => {
                let notes = estimate.warnings.clone();
                (if notes.is_empty() { Status::Ok } else { Status::Warning }, Some(estimate), notes)
            }
            Ok(Err(reason)) => (Status::Skipped, None, vec![reason]),
            Err(panic) => (Status::Failed, None, vec![Note::new(Code::Panic, panic)]),
        };
        Self { status, estimate, notes, seconds: started.elapsed().as_secs_f64() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::Model;
    use crate::models::chain_ladder::ChainLadder;
    use crate::triangle::testing::from_rows;

    #[test]
    fn a_panic_or_a_non_finite_reserve_is_a_failed_fit() {
        let ranges = Ranges::default();
        let fit = Fit::of(&ranges, || panic!("planted"));
        assert_eq!(
            (fit.status, &fit.notes[0]),
            (Status::Failed, &Note::new(Code::Panic, "planted"))
        );

        let losses = from_rows(&[&[1.0, 2.0][..], &[1.0]]);
        let mut estimate = ChainLadder {}.fit(&Task::plain(&losses)).unwrap();
        estimate.origins[1].reserve.unpaid = f64::NAN;
        let fit = Fit::of(&ranges, || Ok(estimate));
        assert_eq!((fit.status, fit.notes[0].code), (Status::Failed, Code::NotFinite));
        assert!(fit.estimate.is_none());
    }
}
