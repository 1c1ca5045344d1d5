//! Section VI: factors for shorter periods than the data have, and the present values they give.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::calendar::{Age, Grain};
use crate::development::curves::{AgeFactor, Curve, CurveFit, CurvePoint, Report, is_upward};
use crate::development::selection::Pattern;
use crate::estimate::{Discount, Discounted, Estimate, Task};
use crate::note::Code;
use crate::setting::Invalid;
use crate::triangle::Measure;

/// The shorter period for which factors are wanted.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Split {
    into: Grain,
    /// Make each step's parts multiply back to its selected factor.
    #[serde(default)]
    rescale: bool,
}

/// The paper's three approximations, with t in parts of `unit` months.
pub struct Approximations {
    /// Through the root of each factor.
    pub first: CurveFit,
    /// Through the second approximations, which are its points.
    pub third: CurveFit,
}

impl Approximations {
    /// `None` unless two factors are above 1 and both curves fall.
    pub fn of(factors: &[AgeFactor], unit: i32) -> Option<Self> {
        let upward = || factors.iter().filter(|step| is_upward(step.factor));
        let roots: Vec<CurvePoint> = upward().map(|step| step.point(unit)).collect();
        let first = CurveFit::plain(unit, &roots).filter(|fit| fit.curve.decays())?;
        let second: Vec<CurvePoint> = upward().flat_map(|step| corrected(&first, step)).collect();
        let third = CurveFit::plain(unit, &second).filter(|fit| fit.curve.decays())?;
        Some(Self { first, third })
    }
}

/// A curve's factors for each part of a step.
pub fn parts(curve: Curve, unit: i32, from: Age, to: Age) -> impl Iterator<Item = AgeFactor> {
    (1..=(to - from) / unit).map(move |part| {
        let to = from + part * unit;
        AgeFactor { from: to + -unit, to, factor: curve.factor(f64::from(to) / f64::from(unit)) }
    })
}

/// The second approximation: the curve's miss over a step is shared among its parts, in proportion
/// to their factors less 1.
///
/// Sherman (1984), section VI, for a step with the factor F, whose parts have the factors f:
///
/// ```text
/// corrected = f (1 - miss (f - 1) / Σ (f - 1)),   miss = 1 - F / Π f
/// ```
pub fn corrected(fit: &CurveFit, step: &AgeFactor) -> Vec<CurvePoint> {
    let parts: Vec<AgeFactor> = parts(fit.curve, fit.unit, step.from, step.to).collect();
    let miss = 1.0 - step.factor / parts.iter().map(|part| part.factor).product::<f64>();
    let residuals: f64 = parts.iter().map(|part| part.factor - 1.0).sum();
    let correct = |part: &AgeFactor| {
        let factor = part.factor * (1.0 - miss * (part.factor - 1.0) / residuals);
        CurvePoint { factor, ..part.point(fit.unit) }
    };
    parts.iter().map(correct).collect()
}

/// The selected factors at the ages that were fitted, or past the horizon the observed ones.
pub fn selected_within(pattern: &Pattern, window: &[AgeFactor]) -> Vec<AgeFactor> {
    let selected = |step: &AgeFactor| {
        let at = pattern.steps.binary_search_by_key(&step.from, |own| own.from);
        AgeFactor { factor: at.map_or(step.factor, |at| pattern.steps[at].factor), ..*step }
    };
    window.iter().map(selected).collect()
}

impl Split {
    pub fn check(&self) -> Result<(), Invalid> {
        let message = "`into` must be `half_year`, `quarter` or `month`";
        Invalid::unless(self.into != Grain::Year, "split", message)
    }

    /// Publishes the parts of every step, from a curve through `factors`.
    pub fn apply(
        &self,
        task: &Task,
        pattern: &Pattern,
        factors: &[AgeFactor],
        estimate: &mut Estimate,
        report: &mut Report,
    ) {
        let unit = self.into.months();
        let name = self.into.name();
        if unit >= task.triangle.calendar.step() {
            let message =
                format!("Factors are not split by {name}: the triangle is as fine as that.");
            return report.warn(Code::NotSplit, message);
        }
        let Some(Approximations { third, .. }) = Approximations::of(factors, unit) else {
            let message = format!(
                "Factors are not split by {name}: no falling curve fits {}.",
                AgeFactor::list(factors)
            );
            return report.warn(Code::NotSplit, message);
        };
        report.describe("split_", &third);

        // Parts before the first age go back as far as whole parts reach.
        let first = task.triangle.ages[0];
        let start = Age::new((first.months() - 1) % unit + 1);
        let mut steps: Vec<Vec<AgeFactor>> = vec![parts(third.curve, unit, start, first).collect()];
        for step in &pattern.steps {
            let mut own: Vec<AgeFactor> = parts(third.curve, unit, step.from, step.to).collect();
            // The curve knows nothing of a tail, a set factor or a step younger than those fitted,
            // so their parts are always rescaled.
            let is_foreign = step.from < factors[0].from || step.source.is_given();
            if self.rescale || is_foreign {
                rescale(&mut own, step.factor);
            }
            steps.push(own);
        }
        for &part in steps.iter().flatten() {
            let reason = if part.from < factors[0].from { "extrapolated" } else { "interpolated" };
            report.factor("split", Some(reason), part);
        }
        if let Some(discount) = task.discount.filter(|_| task.measure == Measure::Paid) {
            present_values(pattern, start, &steps, discount, report);
            discount_reserves(task, &steps[1..], discount, estimate);
        }
    }
}

/// Makes the `parts` multiply to `whole`, each with the same share of the log as before.
fn rescale(parts: &mut [AgeFactor], whole: f64) {
    let log: f64 = parts.iter().map(|part| part.factor.ln()).sum();
    let even = 1.0 / parts.len() as f64;
    for part in parts {
        let share = if log > 0.0 { part.factor.ln() / log } else { even };
        part.factor = whole.max(0.0).powf(share);
    }
}

/// Each part's middle, in months of age, and its payment if the cumulative starts at `paid`.
fn payments(parts: &[AgeFactor], paid: f64) -> impl Iterator<Item = (f64, f64)> {
    parts.iter().scan(paid, |paid, part| {
        let payment = *paid * (part.factor - 1.0);
        *paid += payment;
        Some((f64::midpoint(part.from.into(), part.to.into()), payment))
    })
}

/// The paper's table: the value at an origin's start of 1 paid in each step, and in all of them,
/// with payments in the middle of each step and then in the middle of each part.
fn present_values(
    pattern: &Pattern,
    start: Age,
    steps: &[Vec<AgeFactor>],
    discount: &Discount,
    report: &mut Report,
) {
    let first = steps[0].last().map_or(start, |part| part.to);
    let whole =
        pattern.steps.iter().map(|s| vec![AgeFactor { from: s.from, to: s.to, factor: s.factor }]);
    let whole: Vec<Vec<AgeFactor>> = std::iter::once(Vec::new()).chain(whole).collect();
    for (name, start, steps) in
        [("present_value", first, &whole[..]), ("split_present_value", start, steps)]
    {
        let mut paid = 0.0;
        let mut value = 0.0;
        for (at, parts) in steps.iter().enumerate() {
            let opening = (at == 0).then_some((f64::from(start) / 2.0, 1.0));
            let mut own_paid = 0.0;
            let mut own_value = 0.0;
            let later = payments(parts, if at == 0 { 1.0 } else { paid });
            for (age, payment) in opening.into_iter().chain(later) {
                own_paid += payment;
                own_value += payment * discount.factor(age / 12.0);
            }
            let age = if at == 0 { Age::ZERO } else { parts[0].from };
            report.parameter(name, Some(age), own_value / own_paid);
            paid += own_paid;
            value += own_value;
        }
        report.parameter(name, None, value / paid);
    }
}

/// Values each period's payment at the times that the parts of its step give it.
fn discount_reserves(
    task: &Task,
    steps: &[Vec<AgeFactor>],
    discount: &Discount,
    estimate: &mut Estimate,
) {
    let triangle = task.triangle;
    let mut total = 0.0;
    for origin in &mut estimate.origins {
        let now = f64::from(origin.origin.age_at(triangle.valuation));
        let factor = |age: f64| discount.factor((age - now) / 12.0);
        let mut reserve = 0.0;
        for period in &origin.periods {
            let parts = &steps[triangle.column_reaching(period.age) - 1];
            let paid: f64 = payments(parts, 1.0).map(|(_, payment)| payment).sum();
            let value: f64 = payments(parts, 1.0).map(|(age, payment)| payment * factor(age)).sum();
            let middle = f64::midpoint(parts[0].from.into(), period.age.into());
            reserve += period.payment * if paid == 0.0 { factor(middle) } else { value / paid };
        }
        origin.discounted = Some(Discounted { reserve, spread: None });
        total += reserve;
    }
    estimate.discounted = Some(Discounted { reserve: total, spread: None });
}
