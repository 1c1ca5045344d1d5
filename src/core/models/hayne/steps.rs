//! Each step's estimates: section 4 for independent steps, and Bhargava's (section 5) for the
//! correlated ones. Both are a regression, on a constant alone or on the earlier steps too.

use nalgebra::{DMatrix, DVector};
use statrs::function::gamma::digamma;

use super::{Hayne, LastVariance, THIN, parameters};
use crate::development::selection::{FactorSource, Pattern};
use crate::estimate::log_growth::dot;
use crate::estimate::{Task, residuals};
use crate::exhibits::{Exhibits, Residual};
use crate::note::{Code, Note};
use crate::stats::{LeastSquares, Line, extrapolated_variance};
use crate::words;

/// The law of one step's log link ratio Y(k), given the origin's earlier ones (Hayne 1985,
/// section 5). An independent step has no β, and ν is then its mean μ.
///
/// ```text
/// Y(k) = ν + Σ β(j) Y(j) + ε,   over j < k,   ε ~ Normal(0, variance)
/// ```
pub struct StepRegression {
    /// The constant, then a slope on each earlier step if this one is correlated.
    pub coefficients: Vec<f64>,
    /// `root * root'` is the coefficients' covariance over `variance`; empty for a given factor.
    pub root: DMatrix<f64>,
    /// Of the log link ratio, given the earlier steps.
    pub variance: f64,
    /// Set where the variance was measured.
    pub degrees: Option<f64>,
    pub residual_squares: f64,
}

impl StepRegression {
    fn fixed(mean: f64, root: DMatrix<f64>) -> Self {
        Self { coefficients: vec![mean], root, variance: 0.0, degrees: None, residual_squares: 0.0 }
    }

    /// The mean after `earlier` log ratios, and how it loads on the coefficients' errors.
    pub fn predict(&self, earlier: &[f64]) -> (f64, Vec<f64>) {
        let x: Vec<f64> =
            std::iter::once(&1.0).chain(earlier).take(self.coefficients.len()).copied().collect();
        let loadings = self.root.column_iter().map(|column| dot(column.as_slice(), &x));
        (dot(&self.coefficients, &x), loadings.collect())
    }

    pub fn constant(&self) -> f64 {
        self.coefficients[0]
    }

    /// On each earlier step, from the first. An independent step has none.
    pub fn slopes(&self) -> &[f64] {
        &self.coefficients[1..]
    }
}

/// An origin's first `count` log link ratios. Bhargava's estimates allow no hole among them.
pub fn earlier_logs(
    task: &Task,
    pattern: &Pattern,
    row: usize,
    count: usize,
) -> Result<Vec<f64>, Note> {
    let log = |column: usize| {
        let link = pattern.ratios.at(column).iter().find(|link| link.row == row);
        link.map(|link| link.ratio().ln()).ok_or_else(|| {
            let cell = task.triangle.cell_name(row, column);
            Note::new(
                Code::CorrelatedStepsIncomplete,
                format!("Correlated steps need the link ratio from {cell}."),
            )
        })
    };
    (0..count).map(log).collect()
}

/// The steps to the end of the data or the horizon, whichever is later, and their exhibits.
pub fn estimate(
    settings: &Hayne,
    task: &Task,
    pattern: &Pattern,
) -> Result<(Vec<StepRegression>, Exhibits), Note> {
    let mut steps = Vec::new();
    let mut exhibits = Exhibits::default();
    let mut testable = Vec::new();
    let columns = pattern.steps.len().max(pattern.ratios.used.len()).max(settings.correlated_steps);
    for column in 0..columns {
        let is_correlated = settings.correlated_steps > 1 && column < settings.correlated_steps;
        let (step, residuals) = measure(task, pattern, column, is_correlated)?;
        testable.extend(residuals.iter().filter(|_| step.degrees >= Some(THIN)));
        exhibits.residuals.extend(residuals);
        steps.push(step);
    }
    if steps.iter().all(|step| step.degrees.is_none()) {
        return Err(Note::new(
            Code::TooFewLinkRatios,
            "No age has the two usable link ratios that a variance needs.",
        ));
    }
    exhibits.diagnostics = residuals::of_log_residuals(&testable);
    smooth(&mut steps, settings.variance_smoothing);
    if settings.last_variance == LastVariance::Mack {
        extrapolate_variances(&mut steps);
    }
    // A given factor is the step's median. It keeps the step's noise and has no error of its own.
    for (step, given) in steps.iter_mut().zip(&pattern.steps) {
        if given.source != FactorSource::Average {
            step.coefficients = vec![given.factor.ln()];
            step.root = DMatrix::zeros(0, 0);
        }
    }
    exhibits.parameters =
        parameters::of(task, &steps[..pattern.steps.len()], settings.correlated_steps);
    Ok((steps, exhibits))
}

/// Gives each step of one link ratio its variance by Mack's rule, or else the first one measured.
fn extrapolate_variances(steps: &mut [StepRegression]) {
    let first_measured =
        steps.iter().find(|step| step.degrees.is_some()).map_or(0.0, |step| step.variance);
    let mut earlier = Vec::new();
    for step in steps.iter_mut().filter(|step| !step.root.is_empty()) {
        if step.degrees.is_none() {
            step.variance = extrapolated_variance(&earlier).unwrap_or(first_measured);
        }
        earlier.push(step.variance);
    }
}

/// Fits one step by least squares. A residual is standardised by √(s² (1 - h)), where s² is the
/// unbiased variance and h the leverage of its link ratio.
fn measure(
    task: &Task,
    pattern: &Pattern,
    column: usize,
    is_correlated: bool,
) -> Result<(StepRegression, Vec<Residual>), Note> {
    let links = pattern.ratios.at(column);
    let regressors = if is_correlated { column } else { 0 };
    let rows = links.iter().map(|link| earlier_logs(task, pattern, link.row, regressors));
    let rows = rows.collect::<Result<Vec<_>, _>>()?;
    let regressor = |at: usize, k: usize| if k == 0 { 1.0 } else { rows[at][k - 1] };
    let x = DMatrix::from_fn(links.len(), regressors + 1, regressor);
    let y = DVector::from_fn(links.len(), |at, _| links[at].ratio().ln());
    let step = match LeastSquares::fit(&x, &y) {
        Some(fit) => {
            let degrees = (links.len() - x.ncols()) as f64;
            // Rounding must not pass for spread where the ratios are all equal.
            let residual_squares = if fit.residual_squares > 1e-26 * y.norm_squared() {
                fit.residual_squares
            } else {
                0.0
            };
            // (5.7) divides by the count, and (4.4) by the degrees of freedom.
            let variance =
                residual_squares / if is_correlated { links.len() as f64 } else { degrees };
            StepRegression {
                coefficients: fit.coefficients.data.into(),
                root: fit.root,
                variance,
                degrees: Some(degrees),
                residual_squares,
            }
        }
        None if is_correlated => {
            let message = format!(
                "The step from {} months has {}, too few or too alike to regress on the steps \
                 before it. Lower `correlated_steps`.",
                task.triangle.age(column),
                words::count(links.len(), "link ratio")
            );
            return Err(Note::new(Code::CorrelatedStepsNotIdentified, message));
        }
        None => StepRegression::fixed(y.sum(), DMatrix::identity(links.len(), links.len())),
    };
    let residual = |at: usize| {
        let (fitted, loadings) = step.predict(&rows[at]);
        let leverage = dot(&loadings, &loadings);
        let variance = step.degrees.map_or(0.0, |df| step.residual_squares / df) * (1.0 - leverage);
        let origin = task.triangle.rows[links[at].row].origin;
        let age = task.triangle.age(column + 1);
        Residual {
            origin,
            age,
            observed: y[at],
            fitted,
            standardised: (variance > 0.0).then(|| (y[at] - fitted) / variance.sqrt()),
        }
    };
    let residuals = (0..links.len()).map(residual).collect();
    Ok((step, residuals))
}

/// Gives each measured variance a prior of `weight` degrees of freedom, centred on a straight line
/// through the logs of them all. This is not in the paper.
///
/// A step with residual squares S on d degrees of freedom has ln(S/2) - ψ(d/2) as an unbiased
/// estimate of ln σ². With L the line through those, and w the weight,
///
/// ```text
/// σ² = (S + w exp(L)) / (d + w)
/// ```
fn smooth(steps: &mut [StepRegression], weight: f64) {
    let unbiased_log = |(column, step): (usize, &StepRegression)| {
        let half = step.degrees.filter(|_| step.residual_squares > 0.0)? / 2.0;
        Some((column as f64, (step.residual_squares / 2.0).ln() - digamma(half)))
    };
    let (x, y): (Vec<f64>, Vec<f64>) = steps.iter().enumerate().filter_map(unbiased_log).unzip();
    let Some(&only) = y.first().filter(|_| weight > 0.0) else { return };
    let line = Line::fit(&x, &y).unwrap_or(Line { intercept: only, slope: 0.0 });
    for (column, step) in steps.iter_mut().enumerate() {
        if let Some(degrees) = step.degrees.as_mut() {
            step.residual_squares += weight * line.at(column as f64).exp();
            *degrees += weight;
            step.variance = step.residual_squares / *degrees;
        }
    }
}
