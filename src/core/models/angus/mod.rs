//! Angus (1994): log link ratios as a linear model with one variance, and its exact t intervals.

mod draws;
mod geometric;
mod linear;
mod regression;
mod terms;
#[cfg(test)]
mod tests;

pub use geometric::AngusGeometric;
pub use regression::AngusRegression;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::development::selection::LinkRatios;
use crate::estimate::log_growth::NonPositive;
use crate::exhibits::{Diagnostic, Exhibits, Parameter};
use crate::setting::{Invalid, NumberOr};
use crate::stats::mean;
use crate::triangle::Triangle;

const LARGEST_POWER: f64 = 12.0;

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Estimated {
    Estimate,
}

/// The settings of both models.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
struct ErrorSettings {
    /// v in the variance weights j^-v: a number from 0 to 12, or `estimate`.
    weight_power: NumberOr<f64, Estimated>,
    /// Draw errors from the residuals, and not from a normal.
    bootstrap: bool,
    non_positive: NonPositive,
}

impl Default for ErrorSettings {
    fn default() -> Self {
        Self {
            weight_power: NumberOr::Number(0.0),
            bootstrap: false,
            non_positive: NonPositive::Skip,
        }
    }
}

/// The paper's j for the step from `column`: the age at its end, in development periods.
fn development_index(triangle: &Triangle, column: usize) -> f64 {
    f64::from(triangle.age(column + 1)) / f64::from(triangle.calendar.step())
}

impl ErrorSettings {
    fn check(&self) -> Result<(), Invalid> {
        let is_sound = match self.weight_power {
            NumberOr::Number(power) => (0.0..=LARGEST_POWER).contains(&power),
            NumberOr::Other(Estimated::Estimate) => true,
        };
        Invalid::unless(
            is_sound,
            "weight_power",
            format!("must be from 0 to {LARGEST_POWER}, or `estimate`"),
        )
    }

    /// The power v, which is also added to `exhibits`.
    fn power(&self, triangle: &Triangle, ratios: &LinkRatios, exhibits: &mut Exhibits) -> f64 {
        let power = match self.weight_power {
            NumberOr::Number(power) => power,
            NumberOr::Other(Estimated::Estimate) => {
                let power = estimate_power(triangle, ratios);
                let is_inside = (1e-6..LARGEST_POWER - 1e-6).contains(&power);
                let message =
                    format!("The weight power, which is sought from 0 to {LARGEST_POWER}.");
                exhibits.diagnostics.push(Diagnostic::judged(
                    "optimiser_on_bound",
                    Some(power),
                    is_inside,
                    message,
                ));
                power
            }
        };
        exhibits.parameters.push(Parameter::new("weight_power", power));
        power
    }
}

/// The spread of one step's log link ratios about their own mean.
struct StepSpread {
    log_j: f64,
    degrees: f64,
    squares: f64,
}

/// Restricted maximum likelihood on the spread within each column, which no choice of terms can
/// disturb. The paper takes the weights as known.
///
/// Step j has squares S on d degrees of freedom, and S is σ² j^-v times a χ²(d). With σ² at its
/// best for each v, the likelihood is greatest where
///
/// ```text
/// Σ S j^v ln j / Σ S j^v  =  Σ d ln j / Σ d
/// ```
///
/// The left side rises with v, so bisection finds it.
fn estimate_power(triangle: &Triangle, ratios: &LinkRatios) -> f64 {
    let columns = ratios.used.iter().enumerate().filter(|(_, links)| links.len() > 1);
    let spreads: Vec<StepSpread> = columns
        .map(|(column, links)| {
            let logs: Vec<f64> = links.iter().map(|link| link.ratio().ln()).collect();
            let centre = mean(&logs);
            StepSpread {
                log_j: development_index(triangle, column).ln(),
                degrees: (logs.len() - 1) as f64,
                squares: logs.iter().map(|log| (log - centre).powi(2)).sum(),
            }
        })
        .collect();
    let by_degrees = mean_log_j(&spreads, |step| step.degrees);
    let mut low = 0.0;
    let mut high = LARGEST_POWER;
    for _ in 0..50 {
        let power = f64::midpoint(low, high);
        let by_squares = mean_log_j(&spreads, |step| step.squares * (power * step.log_j).exp());
        if by_squares < by_degrees - 1e-12 {
            low = power;
        } else {
            high = power;
        }
    }
    low
}

fn mean_log_j(spreads: &[StepSpread], weight: impl Fn(&StepSpread) -> f64) -> f64 {
    let weighted: f64 = spreads.iter().map(|step| step.log_j * weight(step)).sum();
    weighted / spreads.iter().map(weight).sum::<f64>()
}
