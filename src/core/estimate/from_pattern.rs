//! From a selected pattern, and from a fitted curve's report, to an estimate.

use super::forecast::{Band, Forecast, Point};
use super::{Estimate, Omission, Task};
use crate::development::curves::Report;
use crate::development::selection::{Adjusted, FactorSource, Pattern};
use crate::exhibits::{Factor, Parameter};
use crate::note::{Code, Note};

impl Pattern {
    /// The weight of the segment's own data in each factor that leans on its line.
    fn credibilities(&self) -> impl Iterator<Item = Parameter> {
        self.steps.iter().zip(&self.ratios.adjusted).filter_map(|(step, adjusted)| match adjusted {
            Some(Adjusted::Leaned { credibility, .. }) if step.source == FactorSource::Weighted => {
                Some(Parameter::new("credibility", *credibility).at(step.from))
            }
            _ => None,
        })
    }

    /// The chain-ladder projection, without bands.
    pub fn forecast(&self) -> Forecast {
        let point = |(column, start): (usize, f64)| {
            let step = &self.steps[column];
            Point { age: step.to, increment: start * (step.factor - 1.0), band: Band::None }
        };
        let paths = (0..self.latest.len()).map(|row| self.future(row).map(point).collect());
        Forecast {
            horizon: self.horizon,
            reaches_ultimate: self.reaches_ultimate,
            paths: paths.collect(),
        }
    }

    /// The estimate from this pattern's `forecast` and `factors`, with the pattern's warnings.
    /// It already holds a curve tail's parameters and diagnostics, so a model adds to those.
    pub fn estimate(
        &self,
        task: &Task,
        forecast: &Forecast,
        factors: Vec<[Factor; 2]>,
    ) -> Result<Estimate, Note> {
        let mut estimate = forecast.estimate(task)?;
        let left_out = self.ratios.left_out(task.triangle);
        estimate.exhibits.factors = factors.into_iter().flatten().chain(left_out).collect();
        estimate.exhibits.parameters.extend(self.credibilities());
        estimate.warnings.splice(0..0, self.warnings.iter().cloned());
        let ends_in_gap = self.steps.last().is_some_and(|step| step.has_gap);
        if !self.reaches_ultimate && (ends_in_gap || self.is_tail_unapplied) {
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
        }
        self.tail_report.clone().add_to(&mut estimate);
        Ok(estimate)
    }

    /// The estimate of a model that projects up to `column` by its own means, and takes only the
    /// later steps from this pattern. So it has no part in the warnings about link ratios.
    pub fn estimate_from(
        &self,
        column: usize,
        task: &Task,
        forecast: &Forecast,
    ) -> Result<Estimate, Note> {
        let mut estimate = self.estimate(task, forecast, Vec::new())?;
        estimate.exhibits.factors =
            self.factors().into_iter().skip(column).map(|[step, _]| step).collect();
        let about_ratios = [
            Code::ZeroCumulative,
            Code::NegativeCumulative,
            Code::RatioNotPositive,
            Code::FactorNotPositive,
            Code::ThinLinkRatios,
        ];
        estimate.warnings.retain(|note| !about_ratios.contains(&note.code));
        if self.steps[..column].iter().any(|step| step.source == FactorSource::Set) {
            estimate.warnings.push(Note::new(
                Code::SetFactorsUnused,
                "This model uses set factors only after the last average.",
            ));
        }
        Ok(estimate)
    }
}

impl Report {
    pub fn add_to(self, estimate: &mut Estimate) {
        estimate.exhibits.factors.extend(self.factors);
        estimate.exhibits.parameters.extend(self.parameters);
        estimate.exhibits.diagnostics.extend(self.diagnostics);
        estimate.warnings.extend(self.warnings);
        if let Some(note) = self.left_out {
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
            estimate.warnings.retain(|other| other.code != note.code);
            estimate.warnings.push(note);
        }
    }
}
