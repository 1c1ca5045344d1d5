//! The total of several reserves against the total of their outcomes.

use super::score::score;
use super::{Accuracy, Coverage, Score, ScoreStatus};
use crate::estimate::{Ranges, Status};
use crate::portfolio::{Group, Share, Tally, Total};

/// A segment or a total, with each model's reserve and outcome where it has both.
#[derive(Clone)]
pub struct Outturn {
    pub segments: usize,
    pub by_model: Vec<Option<(Total, Accuracy)>>,
}

impl Outturn {
    /// Each model's score. One that lacks a result for any segment has none.
    pub fn scores(&self, ranges: &Ranges) -> Vec<Score> {
        let score = |own: &Option<(Total, Accuracy)>| Score {
            status: ScoreStatus::Fitted(if own.is_some() { Status::Ok } else { Status::Skipped }),
            reason: None,
            accuracy: own.as_ref().map(|&(_, accuracy)| accuracy),
            coverage: own.as_ref().and_then(|(total, accuracy)| {
                Some(Coverage::of(total.spread()?, accuracy.actual, ranges))
            }),
        };
        self.by_model.iter().map(score).collect()
    }

    /// For a total of segments from different lines, which share no pattern.
    pub fn without_line(&self) -> Self {
        let mut own = self.clone();
        own.by_model.iter_mut().flatten().for_each(|(total, _)| total.leave_line());
        own
    }

    /// Draws this as the part called `name` of a total, exactly as a run would.
    pub fn draw(&self, group: &Group, name: &str) -> Drawn {
        let totals = self.by_model.iter().map(|own| Some(own.as_ref()?.0.clone()));
        Drawn {
            segments: self.segments,
            share: group.share(name, totals),
            accuracies: self.by_model.iter().map(|own| Some(own.as_ref()?.1)).collect(),
        }
    }
}

pub struct Drawn {
    segments: usize,
    share: Share,
    accuracies: Vec<Option<Accuracy>>,
}

/// Outturns that are being added up.
pub struct OutturnSum {
    segments: usize,
    tally: Tally,
    accuracies: Vec<Option<Accuracy>>,
}

impl OutturnSum {
    pub fn new(group: &Group, first: Drawn) -> Self {
        let mut tally = group.tally(first.accuracies.len());
        tally.add(first.share);
        Self { segments: first.segments, tally, accuracies: first.accuracies }
    }

    pub fn add(&mut self, part: Drawn) {
        self.segments += part.segments;
        self.tally.add(part.share);
        for (sum, own) in self.accuracies.iter_mut().zip(part.accuracies) {
            *sum = sum.zip(own).map(|(sum, own)| Accuracy {
                horizon: sum.horizon.max(own.horizon),
                reserve: sum.reserve + own.reserve,
                actual: sum.actual + own.actual,
                crps: f64::NAN,
                scale: sum.scale + own.scale,
                is_scaled_by_premium: sum.is_scaled_by_premium && own.is_scaled_by_premium,
            });
        }
    }

    pub fn finish(self) -> Outturn {
        let finish = |(total, sum): (Option<Total>, Option<Accuracy>)| {
            let (total, sum) = total.zip(sum)?;
            let crps = score(total.spread(), sum.reserve, sum.actual);
            Some((total, Accuracy { crps, ..sum }))
        };
        let by_model = self.tally.finish().into_iter().zip(self.accuracies).map(finish).collect();
        Outturn { segments: self.segments, by_model }
    }
}
