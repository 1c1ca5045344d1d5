//! Section 2.4: one mean for each step, which is the geometric average of its link ratios.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::linear::{Dimensions, Linear, Prediction};
use super::{ErrorSettings, development_index};
use crate::development::selection::{Average, FactorSource, Pattern, Refinement};
use crate::estimate::forecast::Forecast;
use crate::estimate::{Estimate, Method, Model, Task, log_growth};
use crate::exhibits::Exhibits;
use crate::note::{Code, Note};
use crate::setting::Invalid;

/// Geometric averages, with one variance for all steps and exact t intervals.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
pub struct AngusGeometric {
    #[serde(flatten)]
    errors: ErrorSettings,
}

impl Method for AngusGeometric {
    const NAME: &'static str = "angus_geometric";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors", "tail"];

    fn check(&self) -> Result<(), Invalid> {
        self.errors.check()
    }
}

impl Model for AngusGeometric {
    fn cannot_take(&self) -> &'static [Refinement] {
        &[Refinement::AverageByAge, Refinement::Floor]
    }

    fn fit(&self, task: &Task) -> Result<Estimate, Note> {
        let task = &Task { selection: &log_growth::geometric(task.selection), ..*task };
        let pattern = Pattern::select(task.basis())?;
        let ratios = &pattern.ratios;
        self.errors.non_positive.check(task, ratios, &pattern.latest, pattern.steps.len())?;
        if ratios.used.iter().all(|links| links.len() < 2) {
            return Err(Note::new(
                Code::TooFewLinkRatios,
                "No age has the two usable link ratios that a variance needs.",
            ));
        }

        let mut exhibits = Exhibits::default();
        let power = self.errors.power(task.triangle, ratios, &mut exhibits);
        let weight = |column: usize| development_index(task.triangle, column).powf(-power);
        let means: Vec<Option<f64>> = (0..ratios.used.len())
            .map(|column| ratios.average(column, Average::Geometric).map(f64::ln))
            .collect();
        let predict = |row: usize, column: usize| {
            let count = ratios.at(column).len();
            let is_past = column < pattern.latest[row].0;
            let average = means.get(column).copied().flatten();
            match average
                .filter(|_| is_past || pattern.steps[column].source == FactorSource::Average)
            {
                Some(mean) => Prediction {
                    mean,
                    weight: weight(column),
                    loadings: vec![(column, (weight(column) / count as f64).sqrt())],
                },
                // A given factor has no error of estimation, and past the data it has no noise.
                None => Prediction {
                    mean: pattern.steps[column].factor.ln(),
                    weight: if count > 0 { weight(column) } else { 0.0 },
                    loadings: Vec::new(),
                },
            }
        };
        let dimensions =
            Dimensions { parameters: means.iter().flatten().count(), width: means.len() };
        let linear = Linear::new(task, ratios, dimensions, &predict);
        for (column, &mean) in means.iter().enumerate() {
            let Some(mean) = mean else { continue };
            let variance = weight(column) / ratios.at(column).len() as f64;
            exhibits
                .parameters
                .push(linear.parameter("mu", mean, variance).at(task.triangle.age(column)));
        }
        linear.describe(&mut exhibits);
        linear.project(&pattern.latest, pattern.horizon, self.errors.bootstrap, |forecast| {
            let forecast = Forecast { paths: forecast.paths, ..pattern.forecast() };
            let mut estimate = pattern.estimate(task, &forecast, pattern.factors())?;
            estimate.exhibits.append(exhibits);
            estimate.warnings.extend(ratios.trimming_warning());
            Ok(estimate)
        })
    }
}
