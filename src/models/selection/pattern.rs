//! The selected factor for each step from the first age to the horizon.

use super::LinkRatios;
use super::given::Development;
use crate::calendar::Age;
use crate::error::Note;
use crate::models::exhibits::Factor;
use crate::models::forecast::{Band, Forecast, Point};
use crate::models::{Case, Estimate, Omission};
use crate::words;

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub from: Age,
    pub to: Age,
    pub factor: f64,
    /// The average of this step's link ratios, whether or not it was selected.
    pub average: Option<f64>,
    /// `average`, `set`, `tail`, or `assumed` where nothing speaks for any development.
    pub source: &'static str,
    /// Whether some of the step has neither data nor a given factor.
    has_gap: bool,
}

pub struct Pattern {
    pub ratios: LinkRatios,
    /// From each column to the next, up to the horizon.
    pub steps: Vec<Step>,
    pub horizon: Age,
    /// Each origin's latest column and cumulative.
    pub latest: Vec<(usize, f64)>,
    reaches_ultimate: bool,
    warnings: Vec<Note>,
}

/// Ages over which the actuary's factors replace the averages.
struct Span<'a> {
    from: Age,
    to: Age,
    source: &'static str,
    factor: Box<dyn Fn(Age, Age) -> f64 + 'a>,
}

impl Pattern {
    pub fn select(case: &Case) -> Result<Self, Note> {
        case.require_grid()?;
        let (triangle, latest) = (case.triangle, case.latest()?);
        let ratios = LinkRatios::select(triangle, case.selection);
        let averages: Vec<Option<f64>> = (0..ratios.used.len())
            .map(|column| ratios.average(column, case.selection.average))
            .collect();

        let given_end =
            case.selection.set.last().map_or(Age::ZERO, |set| set.to).max(triangle.oldest_age());
        let tail_start = case.tail.map(|tail| tail.start().unwrap_or(given_end));
        let tail_months = if case.tail.is_some_and(|tail| tail.factor() != 1.0) { 12 } else { 0 };
        let end =
            case.horizon.unwrap_or(given_end.max(tail_start.unwrap_or(given_end)) + tail_months);
        let last_column = triangle.column_reaching(end);
        let horizon = triangle.age(last_column);

        let ages = triangle.ages[1..].iter().copied();
        let positive = averages.iter().map(|average| average.filter(|&f| f > 0.0).unwrap_or(1.0));
        let observed =
            Development::through(triangle.calendar.earning(), triangle.ages[0], ages.zip(positive));
        let spans = spans(case, &averages, &observed, tail_start, horizon);
        let step = |column: usize| {
            let ends = (triangle.age(column), triangle.age(column + 1));
            Step::select(ends, averages.get(column).copied().flatten(), &observed, &spans, end)
        };
        let mut pattern = Self {
            steps: (0..last_column).map(step).collect(),
            horizon,
            latest,
            reaches_ultimate: tail_start.is_some_and(|start| start < horizon || tail_months == 0),
            warnings: ratios.warnings(triangle),
            ratios,
        };
        pattern.judge(case)?;
        pattern.warnings.extend(super::cautions::doubtful_factors(case, &pattern, tail_start));
        Ok(pattern)
    }

    /// Skips a triangle that gives no factor at all, and warns of what was assumed.
    fn judge(&mut self, case: &Case) -> Result<(), Note> {
        let triangle = case.triangle;
        let has_losses = self.latest.iter().any(|&(_, value)| value != 0.0);
        let has_ratios = self.ratios.used.iter().any(|links| !links.is_empty());
        if has_losses && !has_ratios && self.steps.iter().all(|step| step.source != "set") {
            let message = format!(
                "There is no usable link ratio to project from: the triangle has {} and {}.",
                words::count(triangle.rows.len(), "origin"),
                words::count(triangle.ages.len(), "age"),
            );
            return Err(Note::new("no_link_ratios", message));
        }
        let mut warn = |code, names: Vec<String>, sentence: &str| {
            if !names.is_empty() {
                self.warnings.push(Note::new(code, format!("{sentence}: {}.", words::list(names))));
            }
        };
        let gaps = self.steps.iter().filter(|step| step.has_gap);
        warn(
            "development_assumed",
            gaps.map(|step| format!("{} to {} months", step.from, step.to)).collect(),
            "No link ratio, set factor or tail covers these ages, so no development is assumed",
        );
        let open_where = |holds: fn(f64) -> bool| {
            let rows = self.latest.iter().enumerate();
            rows.filter(|&(_, &(column, value))| column < self.steps.len() && holds(value))
                .map(|(row, _)| triangle.label(row))
                .collect()
        };
        warn(
            "zero_latest",
            open_where(|x| x == 0.0),
            "Factors project nothing for origins with no losses to date",
        );
        warn(
            "negative_latest",
            open_where(|x| x < 0.0),
            "Factors are applied to negative losses to date",
        );
        if let Some(tail) = case.tail.filter(|_| !self.reaches_ultimate) {
            let message = format!(
                "The tail of {} is not applied, because it starts at or past the horizon of {} \
                 months. Raise or remove `horizon_months`.",
                tail.factor(),
                self.horizon
            );
            self.warnings.push(Note::new("tail_past_horizon", message));
        }
        Ok(())
    }

    /// An origin's expected cumulative at the start of each of its future steps, with the column.
    pub fn future(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (first, latest) = self.latest[row];
        (first..self.steps.len()).scan(latest, |cumulative, column| {
            let start = *cumulative;
            *cumulative *= self.steps[column].factor;
            Some((column, start))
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
    pub fn estimate(
        &self,
        case: &Case,
        forecast: &Forecast,
        factors: Vec<[Factor; 2]>,
    ) -> Result<Estimate, Note> {
        let mut estimate = forecast.estimate(case)?;
        let left_out = self.ratios.left_out(case.triangle);
        estimate.exhibits.factors = factors.into_iter().flatten().chain(left_out).collect();
        estimate.warnings.splice(0..0, self.warnings.iter().cloned());
        let ends_in_gap = self.steps.last().is_some_and(|step| step.has_gap);
        if !self.reaches_ultimate && (ends_in_gap || case.tail.is_some()) {
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
        }
        Ok(estimate)
    }

    /// The same for a model that projects within the data by its own means, and takes only what
    /// follows from this pattern. So it has no part in the warnings about link ratios.
    pub fn estimate_past_data(&self, case: &Case, forecast: &Forecast) -> Result<Estimate, Note> {
        let mut estimate = self.estimate(case, forecast, Vec::new())?;
        estimate.exhibits.factors =
            self.factors().into_iter().skip(self.ratios.used.len()).map(|[step, _]| step).collect();
        let about_ratios = [
            super::ZERO,
            super::NEGATIVE,
            super::NO_LOGARITHM,
            "factor_not_positive",
            "thin_link_ratios",
        ];
        estimate.warnings.retain(|note| !about_ratios.contains(&note.code));
        if case.selection.set.iter().any(|set| set.from < case.triangle.oldest_age()) {
            estimate.warnings.push(Note::new(
                "set_factors_unused",
                "This model uses set factors only past the data.",
            ));
        }
        Ok(estimate)
    }

    /// The product of the factors from each column to the horizon, the horizon's own included.
    pub fn to_ultimate(&self) -> Vec<f64> {
        let mut products = vec![1.0; self.steps.len() + 1];
        for (column, step) in self.steps.iter().enumerate().rev() {
            products[column] = step.factor * products[column + 1];
        }
        products
    }

    /// For each step, its age-to-age factor and its factor to ultimate.
    pub fn factors(&self) -> Vec<[Factor; 2]> {
        let pair = |(column, (step, to_ultimate)): (usize, (&Step, f64))| {
            let age_to_age = Factor {
                reason: Some(step.source),
                link_ratios: Some(self.ratios.at(column).len()),
                ..Factor::new("age_to_age", step.from, step.to, step.factor)
            };
            [age_to_age, Factor::new("to_ultimate", step.from, self.horizon, to_ultimate)]
        };
        self.steps.iter().zip(self.to_ultimate()).enumerate().map(pair).collect()
    }
}

/// Each unbroken run of set factors, then the tail, which prevails where they overlap.
fn spans<'a>(
    case: &Case<'a>,
    averages: &[Option<f64>],
    observed: &Development,
    tail_start: Option<Age>,
    horizon: Age,
) -> Vec<Span<'a>> {
    let triangle = case.triangle;
    let mut spans = Vec::new();
    for run in case.selection.set.chunk_by(|a, b| a.to == b.from) {
        let curve = observed.around(run);
        // Without data for the first step, set factors that start within it are carried back.
        let is_carried_back = averages.first().copied().flatten().is_none()
            && spans.is_empty()
            && run[0].from < triangle.age(1);
        spans.push(Span {
            from: if is_carried_back { Age::ZERO } else { run[0].from },
            to: run[run.len() - 1].to.min(tail_start.unwrap_or(horizon)),
            source: "set",
            factor: Box::new(move |from, to| curve.factor(from, to)),
        });
    }
    if let Some((tail, start)) = case.tail.zip(tail_start) {
        let factor = Box::new(move |from, to| tail.between(start, horizon, from, to));
        spans.push(Span { from: start, to: horizon, source: "tail", factor });
    }
    spans.retain(|span| span.from < span.to);
    spans
}

impl Step {
    /// Multiplies the given factors within the step by the observed development over the rest.
    /// Nothing is missing past `end`, which the horizon only rounds up.
    fn select(
        (from, to): (Age, Age),
        average: Option<f64>,
        observed: &Development,
        spans: &[Span],
        end: Age,
    ) -> Self {
        let mut step = Self { from, to, factor: 1.0, average, source: "assumed", has_gap: false };
        let (mut reached, mut rest) = (from, Vec::new());
        for span in spans.iter().filter(|span| span.from < to && span.to > from) {
            let (start, stop) = (span.from.max(from), span.to.min(to));
            step.factor *= (span.factor)(start, stop);
            step.source = span.source;
            rest.push((reached, start));
            reached = stop;
        }
        if let Some(average) = average.filter(|_| rest.is_empty()) {
            return Self { factor: average, source: "average", ..step };
        }
        rest.push((reached, to));
        for (start, stop) in rest.into_iter().filter(|(start, stop)| start < stop) {
            if average.is_some_and(|average| average > 0.0) {
                step.factor *= observed.factor(start, stop);
            } else {
                step.has_gap |= start < end;
            }
        }
        step
    }
}
