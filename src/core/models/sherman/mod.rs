//! Sherman (1984): extrapolating, smoothing and interpolating development factors.
//!
//! The curves of section I are in [`crate::development::curves`], which tails share.

mod by_origin;
mod credibility;
mod diagnostics;
mod off_grid;
mod quarters;
mod runoff;
mod settings;
mod split;
#[cfg(test)]
mod tests;

use by_origin::Surface;
pub use runoff::ShermanRunoff;
use settings::Choice;
pub use settings::Sherman;

use crate::development::curves::{AgeFactor, FittedCurve, Report, Role, require_bounded};
use crate::development::selection::{FactorSource, LinkRatios, Pattern};
use crate::estimate::{Estimate, Model, Task, residuals};
use crate::note::{Code, Note};

impl Model for Sherman {
    fn fit(&self, task: &Task) -> Result<Estimate, Note> {
        task.triangle.latest()?;
        if self.fits_spans(task.triangle) {
            self.fit_off_grid(task)
        } else {
            self.fit_on_grid(task)
        }
    }
}

impl Sherman {
    fn fit_on_grid(&self, task: &Task) -> Result<Estimate, Note> {
        let triangle = task.triangle;
        let settings = self.curve_settings();
        let ratios = LinkRatios::select(triangle, task.selection);
        let evidence = Pattern::evidence(task.basis(), &ratios);
        let window = settings.window(&triangle.calendar, &evidence);
        let mut working = Report::default();
        let fitted_to = match self.selection {
            Choice::Credibility => {
                credibility::select(task, &settings, &ratios, window, &mut working)
            }
            Choice::Curve | Choice::Observed => window.to_vec(),
        };
        let curve = match settings.fit(triangle.calendar.step(), &fitted_to) {
            Err(note) if note.code == Code::TooFewFactors && self.has_run_off(task, &evidence) => {
                return without_curve(task, &note);
            }
            fitted => fitted?,
        };

        // The curve is never carried back: steps before its first factor keep their averages.
        let (kept, source) = match self.selection {
            Choice::Curve => (&[][..], FactorSource::Curve),
            Choice::Credibility => (&fitted_to[..], FactorSource::Credibility),
            Choice::Observed => (&evidence[..], FactorSource::Average),
        };
        let selected = |column: usize| {
            let from = triangle.age(column);
            let to = triangle.age(column + 1);
            match kept.binary_search_by_key(&from, |step| step.from) {
                Ok(at) => Some((kept[at].factor, source)),
                Err(_) => (from >= curve.first_age)
                    .then(|| (curve.between(from, to), FactorSource::Curve)),
            }
        };
        let company = |step: &AgeFactor| {
            let own = selected(triangle.column_reaching(step.from));
            AgeFactor { factor: own.map_or(step.factor, |(factor, _)| factor), ..*step }
        };
        let company: Vec<AgeFactor> = window.iter().map(company).collect();
        let blend =
            self.industry.as_ref().map(|industry| industry.blend(task, &company, &mut working));
        let blend = blend.transpose()?;
        let fill = |column: usize| {
            let blended = blend.as_ref().and_then(|blend| blend.factor(triangle, column));
            blended.map(|factor| (factor, FactorSource::Industry)).or_else(|| selected(column))
        };
        let pattern = Pattern::filled(task.basis(), ratios, &fill)?;
        let mut report = report(task, &pattern, &curve)?;

        let mut forecast = pattern.forecast();
        let surface = self.origin_group_years.map(|years| {
            let surface = Surface::fit(task, &pattern, &curve, &settings, years, &mut working)?;
            surface.project(task, &pattern, &mut forecast, &mut working).map(|()| surface)
        });
        let surface = surface.transpose()?;
        let mut estimate = pattern.estimate(task, &forecast, pattern.factors())?;

        diagnostics::show_factors(&evidence, &curve, &mut report);
        diagnostics::decay_ratios(window, &curve, &mut report);
        diagnostics::against_averages(task, &pattern, &forecast, &mut report);
        if self.rivals {
            diagnostics::rivals(&settings, &fitted_to, &curve, pattern.horizon, &mut report);
        }
        let fitted = |row: usize, column: usize| {
            let step = &pattern.steps[column];
            surface.as_ref().map_or(step.factor, |surface| surface.factor(row, step))
        };
        estimate.exhibits.residuals = diagnostics::residuals(task, &pattern, fitted);
        // Section IV looks for areas of the triangle whose errors share a sign. We test for a
        // trend along each time axis.
        report.diagnostics.extend(residuals::trends(&estimate.exhibits.residuals));

        let finer = split::selected_within(&pattern, window);
        if let Some(split) = &self.split {
            split.apply(task, &pattern, &finer, &mut estimate, &mut working);
        }
        if self.accident_quarters {
            quarters::show(task, &pattern, &finer, &mut working);
        }
        report.add_to(&mut estimate);
        working.add_to(&mut estimate);
        Ok(estimate)
    }

    /// Whether the data leave a curve nothing to do: there are no losses, or none moved in the
    /// oldest year of age. Chosen ages and industry factors are never set aside.
    fn has_run_off(&self, task: &Task, evidence: &[AgeFactor]) -> bool {
        let triangle = task.triangle;
        let settings = self.curve_settings();
        let is_empty =
            triangle.rows.iter().flat_map(|row| row.cumulatives()).all(|(_, x)| x == 0.0);
        let has_stopped = evidence.last().is_some_and(|last| {
            let mut last_year = evidence.iter().filter(|step| last.to - step.to < 12);
            last_year.all(|step| (step.factor - 1.0).abs() < 1e-12)
        });
        let is_plain = settings.fit_from.or(settings.fit_to).is_none() && self.industry.is_none();
        is_empty || (has_stopped && is_plain)
    }
}

/// The averages as they are, for a line that settles too fast to give a curve.
fn without_curve(task: &Task, cause: &Note) -> Result<Estimate, Note> {
    let pattern = Pattern::select(task.basis())?;
    let mut estimate = pattern.estimate(task, &pattern.forecast(), pattern.factors())?;
    let message = format!(
        "Losses have stopped developing, so the averages are used without a curve. {}",
        cause.message
    );
    estimate.warnings.push(Note::new(Code::CurveNotFitted, message));
    Ok(estimate)
}

/// The curve's report, with how far it is extrapolated. Skips an absurd extrapolation.
fn report(task: &Task, pattern: &Pattern, curve: &FittedCurve) -> Result<Report, Note> {
    let oldest = task.triangle.oldest_age().min(pattern.horizon);
    let horizon = pattern.horizon;
    let past_data = pattern.steps.iter().filter(|step| step.from >= oldest);
    let factor = past_data.map(|step| step.factor).product();
    require_bounded(factor, oldest, horizon)?;
    let whole = pattern.to_ultimate()[0];
    if !whole.is_finite() {
        require_bounded(whole.abs(), task.triangle.ages[0], horizon)?;
    }
    let mut report = Report::of(curve, Role::Model);
    if task.tail.is_none() {
        report.extrapolation(curve, oldest, Some(horizon), factor);
        report.stop_at(curve, horizon);
    }
    Ok(report)
}
