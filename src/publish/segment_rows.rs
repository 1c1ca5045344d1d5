//! One segment's rows of every table.

use runoff_core::calendar::{Day, Origin, ValuationDate};
use runoff_core::estimate::{Estimate, Fit, Member};
use runoff_core::portfolio::Total;
use runoff_core::triangle::{Layer, Measure, Segment};

use super::reserve_rows::KeyedReserve;
use super::tables::{
    Diagnostics, Factors, Fits, Parameters, Premiums, Projections, Residuals, Segments, Triangles,
    Warnings,
};
use super::{Sheet, reserve_rows};
use crate::config::Pipeline;

struct SegmentRows<'a> {
    pipeline: &'a Pipeline,
    segment: &'a Segment,
    line: &'a str,
    name: &'a str,
    /// Each origin with its label and first day, ascending.
    origins: Vec<(Origin, String, Day)>,
    estimates: Vec<(&'a str, &'a Estimate)>,
}

/// `fits` and `totals` are in the order of `members`.
pub fn segment_sheets(
    pipeline: &Pipeline,
    valuation: ValuationDate,
    segment: &Segment,
    members: &[Member],
    fits: &[Fit],
    totals: &[Option<Total>],
) -> Vec<Sheet> {
    let origins = segment.origins().map(|cells| cells[0].origin);
    let estimates = members
        .iter()
        .zip(fits)
        .filter_map(|(member, fit)| Some((&*member.name, fit.estimate.as_ref()?)));
    let rows = SegmentRows {
        pipeline,
        segment,
        line: &segment.key.line,
        name: &segment.key.name(),
        origins: origins
            .map(|origin| (origin, pipeline.calendar.label(origin), origin.start().first_day()))
            .collect(),
        estimates: estimates.collect(),
    };
    let mut sheets = vec![rows.triangles(valuation), rows.projections(), rows.factors()];
    sheets.extend(rows.description());
    sheets.extend(rows.outcomes(members, fits));
    sheets.extend(rows.reserves(totals));
    sheets.extend(rows.workings());
    sheets
}

impl SegmentRows<'_> {
    fn origin(&self, origin: Origin) -> (&str, Day) {
        let (_, label, start) =
            &self.origins[self.origins.partition_point(|(other, ..)| *other < origin)];
        (label, *start)
    }

    fn description(&self) -> [Sheet; 2] {
        let (line, segment) = (self.line, self.name);
        let keys = Segments::sheet(|push| {
            for (column, value) in
                self.pipeline.source.keys.segment_by.iter().zip(&self.segment.key.values)
            {
                push(Segments { line, segment, key: &column.name, value });
            }
        });
        let premiums = Premiums::sheet(|push| {
            for (&origin, premium) in &self.segment.premium {
                let (origin_start, origin) =
                    (origin.start().first_day(), &self.pipeline.calendar.label(origin));
                push(Premiums { line, segment, origin, origin_start, premium: premium.to_f64() });
            }
        });
        [keys, premiums]
    }

    fn triangles(&self, valuation: ValuationDate) -> Sheet {
        let excess = self.segment.cap.map(|_| (Layer::Excess, "_excess"));
        Triangles::sheet(|push| {
            for (layer, suffix) in [(Layer::Capped, "")].into_iter().chain(excess) {
                let losses = self.segment.triangles(self.pipeline.calendar, valuation, layer);
                for (measure, triangle) in
                    Measure::ALL.iter().filter_map(|&m| Some((m, losses.get(m)?)))
                {
                    let measure = &format!("{}{suffix}", measure.name());
                    for (row, (_, origin, origin_start)) in triangle.rows.iter().zip(&self.origins)
                    {
                        for (column, &age) in triangle.ages.iter().enumerate() {
                            let (incremental, cumulative) =
                                (row.incremental[column].value(), row.cumulative[column].value());
                            if incremental.or(cumulative).is_some() {
                                push(Triangles {
                                    line: self.line,
                                    segment: self.name,
                                    measure,
                                    origin,
                                    origin_start: *origin_start,
                                    age_months: age,
                                    period_end: row.origin.month_at(age).last_day(),
                                    incremental,
                                    cumulative,
                                });
                            }
                        }
                    }
                }
            }
        })
    }

    fn outcomes(&self, members: &[Member], fits: &[Fit]) -> [Sheet; 2] {
        let (line, segment) = (self.line, self.name);
        let statuses = Fits::sheet(|push| {
            for (member, fit) in members.iter().zip(fits) {
                let message = fit
                    .notes
                    .iter()
                    .map(|note| note.message.as_str())
                    .collect::<Vec<_>>()
                    .join(" ");
                push(Fits {
                    line,
                    segment,
                    model: &member.name,
                    method: member.method,
                    status: fit.status.name(),
                    reason: fit.notes.first().map(|note| note.code.name()),
                    message: fit.notes.first().map(|_| message.as_str()),
                    seconds: fit.seconds,
                });
            }
        });
        let warnings = Warnings::sheet(|push| {
            for &(model, estimate) in &self.estimates {
                for note in &estimate.warnings {
                    let (line, segment, model) = (Some(line), Some(segment), Some(model));
                    push(Warnings {
                        line,
                        segment,
                        model,
                        reason: note.code.name(),
                        message: &note.message,
                    });
                }
            }
        });
        [statuses, warnings]
    }

    fn reserves(&self, totals: &[Option<Total>]) -> [Sheet; 4] {
        let mut figures = Vec::new();
        for (&(model, estimate), total) in self.estimates.iter().zip(totals.iter().flatten()) {
            let whole = || KeyedReserve::total(Some(self.line), Some(self.name), model, total);
            figures.extend(estimate.origins.iter().map(|own| KeyedReserve {
                origin: Some(self.origin(own.origin)),
                reserve: own.reserve,
                views: own.views(),
                carried: self.segment.carried.get(&Some(own.origin)).map(|amount| amount.to_f64()),
                ..whole()
            }));
            figures.push(whole());
        }
        reserve_rows::sheets(self.pipeline, &figures)
    }

    fn projections(&self) -> Sheet {
        Projections::sheet(|push| {
            for &(model, estimate) in &self.estimates {
                for own in &estimate.origins {
                    let (origin, origin_start) = self.origin(own.origin);
                    for period in &own.periods {
                        let [lower, median, upper] = ends(period.band);
                        push(Projections {
                            line: self.line,
                            segment: self.name,
                            model,
                            origin,
                            origin_start,
                            age_months: period.age,
                            period_end: own.origin.month_at(period.age).last_day(),
                            payment: period.payment,
                            measure: estimate.measure.name(),
                            cumulative: period.cumulative,
                            lower,
                            median,
                            upper,
                            discounted_payment: period.present_value,
                        });
                    }
                }
            }
        })
    }

    /// Each model's name beside each item of one of its exhibits.
    fn each<'s, T: 's>(
        &'s self,
        exhibit: fn(&Estimate) -> &[T],
    ) -> impl Iterator<Item = (&'s str, &'s T)> {
        self.estimates.iter().flat_map(move |&(model, estimate)| {
            exhibit(estimate).iter().map(move |item| (model, item))
        })
    }

    fn factors(&self) -> Sheet {
        Factors::sheet(|push| {
            for (model, factor) in self.each(|estimate| &estimate.exhibits.factors) {
                let [lower, upper] = ends(factor.interval);
                push(Factors {
                    line: self.line,
                    segment: self.name,
                    model,
                    kind: factor.kind,
                    origin: factor.origin.map(|origin| self.origin(origin).0),
                    age_months: factor.from,
                    to_age_months: factor.to,
                    factor: factor.value,
                    std_error: factor.std_error,
                    lower,
                    upper,
                    link_ratios: factor.link_ratios.map(|count| count as i32),
                    reason: factor.reason,
                    note: factor.note.as_deref(),
                });
            }
        })
    }

    fn workings(&self) -> [Sheet; 3] {
        let (line, segment) = (self.line, self.name);
        let parameters = Parameters::sheet(|push| {
            for (model, parameter) in self.each(|estimate| &estimate.exhibits.parameters) {
                let ([lower, upper], [ess, rhat]) =
                    (ends(parameter.interval), ends(parameter.convergence));
                let (name, age_months, estimate) =
                    (&parameter.name, parameter.age, parameter.estimate);
                let origin = parameter.origin.map(|origin| self.origin(origin).0);
                push(Parameters {
                    line,
                    segment,
                    model,
                    name,
                    origin,
                    age_months,
                    estimate,
                    lower,
                    upper,
                    ess,
                    rhat,
                });
            }
        });
        let diagnostics = Diagnostics::sheet(|push| {
            for (model, diagnostic) in self.each(|estimate| &estimate.exhibits.diagnostics) {
                push(Diagnostics {
                    line,
                    segment,
                    model,
                    test: diagnostic.test,
                    age_months: diagnostic.age,
                    statistic: diagnostic.statistic,
                    p_value: diagnostic.p_value,
                    verdict: diagnostic.verdict.name(),
                    message: &diagnostic.message,
                });
            }
        });
        let residuals = Residuals::sheet(|push| {
            let scores =
                self.estimates.iter().flat_map(|(_, estimate)| estimate.exhibits.normal_scores());
            for ((model, residual), normal_score) in
                self.each(|estimate| &estimate.exhibits.residuals).zip(scores)
            {
                let (origin, origin_start) = self.origin(residual.origin);
                push(Residuals {
                    line,
                    segment,
                    model,
                    origin,
                    origin_start,
                    age_months: residual.age,
                    period_end: residual.origin.month_at(residual.age).last_day(),
                    observed: residual.observed,
                    fitted: residual.fitted,
                    residual: residual.standardised,
                    normal_score,
                });
            }
        });
        [parameters, diagnostics, residuals]
    }
}

/// Values that are known together, as separate columns.
fn ends<const N: usize>(values: Option<[f64; N]>) -> [Option<f64>; N] {
    values.map_or([None; N], |values| values.map(Some))
}
