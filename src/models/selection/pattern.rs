//! The selected factor for each step from the first age to the horizon.

use super::given::Development;
use super::tail::LaidTail;
use super::{LinkRatios, Tail};
use crate::calendar::Age;
use crate::error::Note;
use crate::models::curves::{AgeFactor, Report};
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
    /// `average`, `set`, `tail`, a model's own word, or `assumed` where nothing speaks for any
    /// development.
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
    is_tail_unapplied: bool,
    tail_report: Report,
    warnings: Vec<Note>,
}

/// Ages over which the actuary's factors replace the averages.
struct Span<'a> {
    from: Age,
    to: Age,
    source: &'static str,
    factor: Box<dyn Fn(Age, Age) -> f64 + 'a>,
}

/// A model's own factor for the step from a column, with its source, in place of the average.
pub type Fill<'a> = &'a dyn Fn(usize) -> Option<(f64, &'static str)>;

impl Pattern {
    pub fn select(case: &Case) -> Result<Self, Note> {
        case.require_grid()?;
        Self::build(case, LinkRatios::select(case.triangle, case.selection), None)
    }

    /// With a model's own factors, over which the set factors and the tail prevail. The ages need
    /// not be on the grid.
    pub fn filled(case: &Case, ratios: LinkRatios, fill: Fill) -> Result<Self, Note> {
        Self::build(case, ratios, Some(fill))
    }

    /// What a curve is fitted to: each step that averages or set factors cover, whatever the
    /// horizon and the tail.
    pub fn evidence(case: &Case, ratios: &LinkRatios) -> Vec<AgeFactor> {
        let columns = case.triangle.column_reaching(given_end(case));
        let end = case.triangle.age(columns);
        let steps = steps(case, ratios, None, None, columns, end);
        let whole = steps.into_iter().filter(|step| !step.has_gap);
        whole.map(|Step { from, to, factor, .. }| AgeFactor { from, to, factor }).collect()
    }

    fn build(case: &Case, ratios: LinkRatios, fill: Option<Fill>) -> Result<Self, Note> {
        let (triangle, latest, given_end) = (case.triangle, case.latest()?, given_end(case));
        let start = case.tail.and_then(Tail::start).unwrap_or(given_end);
        let needed = case.tail.map_or(given_end, |tail| tail.default_horizon(given_end.max(start)));
        let end = case.horizon.unwrap_or(needed);
        let columns = triangle.column_reaching(end);
        let horizon = triangle.age(columns);

        let lay = |tail: &Tail| tail.lay(case, [start, horizon], || Self::evidence(case, &ratios));
        let tail = case.tail.filter(|_| start < horizon).map(lay).transpose()?;
        let unapplied = case.tail.filter(|given| tail.is_none() && !given.is_nil());
        let mut pattern = Self {
            steps: steps(case, &ratios, fill, tail.as_ref(), columns, end),
            horizon,
            latest,
            reaches_ultimate: match &tail {
                Some(tail) => tail.reaches_ultimate,
                None => case.tail.is_some_and(Tail::is_nil),
            },
            is_tail_unapplied: unapplied.is_some(),
            tail_report: tail.map(|tail| tail.report).unwrap_or_default(),
            warnings: ratios.warnings(triangle),
            ratios,
        };
        pattern.judge(case, fill.is_some())?;
        pattern.warnings.extend(super::cautions::doubtful_factors(
            case,
            &pattern,
            case.tail.map(|_| start),
        ));
        pattern.warnings.extend(unapplied.map(|tail| tail.not_applied(horizon)));
        Ok(pattern)
    }

    /// Skips a triangle that gives no factor at all, and warns of what was assumed.
    fn judge(&mut self, case: &Case, is_filled: bool) -> Result<(), Note> {
        let triangle = case.triangle;
        let has_losses = self.latest.iter().any(|&(_, value)| value != 0.0);
        let has_ratios = is_filled || self.ratios.used.iter().any(|links| !links.is_empty());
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
    /// It already holds a curve tail's parameters and diagnostics, so a model adds to those.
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
        if !self.reaches_ultimate && (ends_in_gap || self.is_tail_unapplied) {
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
        }
        self.tail_report.clone().add_to(&mut estimate);
        Ok(estimate)
    }

    /// The column that the last step reaches whose average is used. The actuary's factors follow.
    pub fn last_average(&self) -> usize {
        self.steps.iter().rposition(|step| step.source == "average").map_or(0, |column| column + 1)
    }

    /// An origin's expected cumulative at the horizon.
    pub fn ultimate(&self, row: usize) -> f64 {
        let (first, latest) = self.latest[row];
        latest * self.steps.iter().skip(first).map(|step| step.factor).product::<f64>()
    }

    /// The estimate of a model that projects up to `column` by its own means, and takes only the
    /// later steps from this pattern. So it has no part in the warnings about link ratios.
    pub fn estimate_from(
        &self,
        column: usize,
        case: &Case,
        forecast: &Forecast,
    ) -> Result<Estimate, Note> {
        let mut estimate = self.estimate(case, forecast, Vec::new())?;
        estimate.exhibits.factors =
            self.factors().into_iter().skip(column).map(|[step, _]| step).collect();
        let about_ratios = [
            super::ZERO,
            super::NEGATIVE,
            super::NO_LOGARITHM,
            "factor_not_positive",
            "thin_link_ratios",
        ];
        estimate.warnings.retain(|note| !about_ratios.contains(&note.code));
        if self.steps[..column].iter().any(|step| step.source == "set") {
            estimate.warnings.push(Note::new(
                "set_factors_unused",
                "This model uses set factors only after the last average.",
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

/// The oldest age that the data or a set factor reaches.
fn given_end(case: &Case) -> Age {
    case.selection.set.last().map_or(Age::ZERO, |set| set.to).max(case.triangle.oldest_age())
}

/// The steps from the first `columns`, the last of which holds the age `end`.
fn steps(
    case: &Case,
    ratios: &LinkRatios,
    fill: Option<Fill>,
    tail: Option<&LaidTail>,
    columns: usize,
    end: Age,
) -> Vec<Step> {
    let triangle = case.triangle;
    let known = ratios.used.len().max(if fill.is_some() { columns } else { 0 });
    let averages: Vec<Option<f64>> =
        (0..known).map(|column| ratios.average(column, case.selection.average)).collect();
    let own = |(column, average): (usize, &Option<f64>)| {
        fill.and_then(|fill| fill(column)).or(average.map(|average| (average, "average")))
    };
    let bases: Vec<Option<(f64, &str)>> = averages.iter().enumerate().map(own).collect();
    let positive = |(column, base): (usize, &Option<(f64, &str)>)| {
        (triangle.age(column + 1), base.map(|(f, _)| f).filter(|&f| f > 0.0).unwrap_or(1.0))
    };
    let knots = bases.iter().enumerate().map(positive);
    let observed = Development::through(triangle.calendar.earning(), triangle.ages[0], knots);
    let has_first_step = bases.first().is_some_and(Option::is_some);
    let spans = spans(case, has_first_step, &observed, tail, triangle.age(columns));
    let step = |column: usize| {
        let ends = (triangle.age(column), triangle.age(column + 1));
        let step = Step::select(ends, bases.get(column).copied().flatten(), &observed, &spans, end);
        Step { average: averages.get(column).copied().flatten(), ..step }
    };
    (0..columns).map(step).collect()
}

/// Each unbroken run of set factors, then the tail, which prevails where they overlap.
fn spans<'a>(
    case: &Case,
    has_first_step: bool,
    observed: &Development,
    tail: Option<&'a LaidTail>,
    horizon: Age,
) -> Vec<Span<'a>> {
    let triangle = case.triangle;
    let mut spans = Vec::new();
    for run in case.selection.set.chunk_by(|a, b| a.to == b.from) {
        let curve = observed.around(run);
        // Without data for the first step, set factors that start within it are carried back.
        let is_carried_back = !has_first_step && spans.is_empty() && run[0].from < triangle.age(1);
        spans.push(Span {
            from: if is_carried_back { Age::ZERO } else { run[0].from },
            to: run[run.len() - 1].to.min(tail.map_or(horizon, |tail| tail.start)),
            source: "set",
            factor: Box::new(move |from, to| curve.factor(from, to)),
        });
    }
    if let Some(tail) = tail {
        let factor = Box::new(move |from, to| tail.between(from, to));
        spans.push(Span { from: tail.start, to: horizon, source: "tail", factor });
    }
    spans.retain(|span| span.from < span.to);
    spans
}

impl Step {
    /// Multiplies the given factors within the step by the observed development over the rest.
    /// Nothing is missing past `end`, which the horizon only rounds up.
    fn select(
        (from, to): (Age, Age),
        base: Option<(f64, &'static str)>,
        observed: &Development,
        spans: &[Span],
        end: Age,
    ) -> Self {
        let mut step =
            Self { from, to, factor: 1.0, average: None, source: "assumed", has_gap: false };
        let (mut reached, mut rest) = (from, Vec::new());
        for span in spans.iter().filter(|span| span.from < to && span.to > from) {
            let (start, stop) = (span.from.max(from), span.to.min(to));
            step.factor *= (span.factor)(start, stop);
            step.source = span.source;
            rest.push((reached, start));
            reached = stop;
        }
        if let Some((factor, source)) = base.filter(|_| rest.is_empty()) {
            return Self { factor, source, ..step };
        }
        rest.push((reached, to));
        for (start, stop) in rest.into_iter().filter(|(start, stop)| start < stop) {
            if base.is_some_and(|(factor, _)| factor > 0.0) {
                step.factor *= observed.factor(start, stop);
            } else {
                step.has_gap |= start < end;
            }
        }
        step
    }
}
