//! The published parameters and their intervals: Exhibits 4 to 6.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::marginals::Marginals;
use super::steps::StepRegression;
use crate::estimate::Task;
use crate::exhibits::Parameter;
use crate::stats::{normal_quantile, student_quantile};

/// In order of age. The first `correlated` steps also have the terms of their regressions.
pub fn of(task: &Task, steps: &[StepRegression], correlated: usize) -> Vec<Parameter> {
    let [low, _, high] = task.ranges.band();
    let age = |column| task.triangle.age(column);
    let marginals = Marginals::of(steps);
    let mut all = Vec::new();
    let mut later_mean = 0.0;
    let mut later_variance = Some(0.0);
    for (column, step) in steps.iter().enumerate().rev() {
        let mut add = |name: &str, estimate, interval| {
            all.push(Parameter { interval, ..Parameter::new(name, estimate).at(age(column)) })
        };
        // The paper gives no distribution for the means of correlated steps.
        let is_alone = step.slopes().is_empty();
        let mean = marginals.means[column];
        let variance_limits = variance_interval(step, low, high);
        add("mu", mean, if is_alone { mean_interval(step, mean, high) } else { None });
        let variance = marginals.covariance(column, column);
        add("sigma_squared", variance, variance_limits.filter(|_| is_alone));

        // (4.7), with each variance taken as known.
        later_mean += mean;
        later_variance = later_variance
            .filter(|_| is_alone)
            .map(|later| later + step.variance * step.root.norm_squared());
        let half_width = later_variance.map(|variance| normal_quantile(high) * f64::sqrt(variance));
        add("mu_to_ultimate", later_mean, half_width.map(|half| around(later_mean, half)));

        if correlated > 1 && column < correlated {
            add("nu", step.constant(), None);
            add("conditional_variance", step.variance, variance_limits);
            for (other, &slope) in step.slopes().iter().enumerate() {
                add(&format!("beta {}", age(other)), slope, None);
                add(
                    &format!("covariance {}", age(other)),
                    marginals.covariance(column, other),
                    None,
                );
            }
        }
    }
    all.sort_by_key(|parameter| parameter.age);
    all
}

/// The mean ± t s / √n, for n link ratios. This and the next are Hayne's (1985) (4.5) and (4.6).
fn mean_interval(step: &StepRegression, mean: f64, high: f64) -> Option<[f64; 2]> {
    let degrees = step.degrees?;
    let variance = step.residual_squares / degrees * step.root.norm_squared();
    Some(around(mean, student_quantile(high, degrees) * variance.sqrt()))
}

/// The residual squares over each of two quantiles of chi-squared.
fn variance_interval(step: &StepRegression, low: f64, high: f64) -> Option<[f64; 2]> {
    let chi_squared = ChiSquared::new(step.degrees?).ok()?;
    Some(
        [high, low].map(|probability| step.residual_squares / chi_squared.inverse_cdf(probability)),
    )
}

fn around(centre: f64, half: f64) -> [f64; 2] {
    [centre - half, centre + half]
}
