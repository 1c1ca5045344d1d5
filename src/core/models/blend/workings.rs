//! What the blend shows beside its reserve: factors, credibilities, weights and warnings.

use super::parts::Part;
use super::variance::Variance;
use super::weigh::Weighed;
use crate::development::credibility::{Axis, SegmentFit, ratio_or_zero};
use crate::development::selection::Pattern;
use crate::estimate::{Estimate, Omission, Task};
use crate::exhibits::{Factor, Parameter};
use crate::note::{Code, Note};
use crate::triangle::{Row, Triangle};
use crate::words::{self, grouped};

/// An amount is material if it is more than this share of the reserve.
const MATERIAL: f64 = 0.05;
/// Under this share of the ultimate it is not, however small the reserve is.
const NEGLIGIBLE: f64 = 0.001;
/// A pattern is thin if its error is more than this share of the reserve.
const THIN_PATTERN: f64 = 0.4;

/// A segment's amounts past the oldest age, as its history holds them.
#[derive(Clone, Copy)]
pub struct Beyond {
    /// What the set factors and the tail give.
    pub given: f64,
    /// What they add within the data, which also pays case reserves.
    pub raised: f64,
    pub open_case: f64,
    /// What the reserve holds.
    pub paid: f64,
    /// What may develop beyond the open case reserves.
    pub missing: f64,
}

pub struct Workings<'a> {
    pub task: &'a Task<'a>,
    pub axis: &'a Axis,
    pub fit: &'a SegmentFit,
    pub origins: &'a [Weighed],
    pub pattern: &'a Pattern,
    /// The paid triangle on the line's ages.
    pub on_line: &'a Triangle,
}

impl Workings<'_> {
    pub fn show(&self, estimate: &mut Estimate, variance: &Variance, beyond: Beyond) {
        let sign = self.fit.history.sign;
        estimate.exhibits.factors = self.factors();
        let totals = [
            ("credibility", self.credibility()),
            ("open_case_reserves", sign * beyond.open_case),
            ("possibly_missing", sign * beyond.left_out(self.pattern)),
            ("process_std_error", variance.process.sqrt()),
            ("parameter_std_error", variance.parameter.sqrt()),
            ("line_std_error", variance.line.sqrt()),
            ("model_std_error", variance.model.sqrt()),
        ];
        let parameters = &mut estimate.exhibits.parameters;
        parameters.extend(totals.map(|(name, value)| Parameter::new(name, value)));
        parameters.extend(self.credibility_by_age());
        parameters.extend((0..self.origins.len()).flat_map(|row| self.origin_parameters(row)));

        // The blend counts zeros and recoveries, so the pattern's warnings about them do not apply.
        let about_given = [
            Code::SetFactorsUnused,
            Code::SetFactorsCarriedBack,
            Code::TailPastHorizon,
            Code::BoundsNotApplied,
        ];
        let given = self.pattern.warnings.iter().filter(|note| about_given.contains(&note.code));
        estimate.warnings.extend(given.cloned().chain(self.development_assumed()));
        let material = material(estimate);
        estimate.warnings.extend(thin_pattern(estimate, variance).or_else(|| self.short_history()));
        self.judge_beyond(estimate, beyond, material);
        self.pattern.tail_report.clone().add_to(estimate);
    }

    fn factors(&self) -> Vec<Factor> {
        let mut factors: Vec<Factor> = self.pattern.factors().into_iter().flatten().collect();
        factors.extend(self.pattern.ratios.left_out(self.on_line));
        let Some(reported) = &self.fit.reported else { return factors };
        for (at, step) in reported.runoff.steps.iter().enumerate() {
            let values = [
                ("reported_age_to_age", reported.shares.factor(at, at + 1)),
                ("case_paid", step.paid.has_evidence.then_some(step.paid.mean)),
                ("case_kept", step.kept.has_evidence.then_some(step.kept.mean)),
            ];
            let (from, to) = (self.axis.ages[at], self.axis.ages[at + 1]);
            let factor =
                |(kind, value): (_, Option<f64>)| Some(Factor::new(kind, from, to, value?));
            factors.extend(values.into_iter().filter_map(factor));
        }
        factors
    }

    /// The credibility of each part's steps, weighted by how much of the reserve rests on each.
    fn credibility(&self) -> f64 {
        let mut own = 0.0;
        let mut whole = 0.0;
        for origin in self.origins {
            for (projection, weight) in &origin.parts {
                for (step, at) in projection.moves.iter().zip(origin.column..) {
                    let (ratio, _) = projection.part.ratio(self.fit, at);
                    let size = weight * projection.occurred.share * step.payment.abs();
                    own += size * ratio.credibility;
                    whole += size;
                }
            }
        }
        if whole > 0.0 { ratio_or_zero(own, whole) } else { 1.0 }
    }

    fn parts(&self) -> impl Iterator<Item = Part> {
        let is_used = |&part: &Part| self.origins.iter().any(|origin| origin.weight(part) > 0.0);
        Part::ALL.into_iter().filter(is_used)
    }

    fn credibility_by_age(&self) -> impl Iterator<Item = Parameter> {
        self.parts().flat_map(move |part| {
            (0..self.axis.steps).map(move |step| {
                let (ratio, _) = part.ratio(self.fit, step);
                let name = format!("credibility {}", part.name());
                Parameter::new(name, ratio.credibility).at(self.axis.ages[step])
            })
        })
    }

    fn origin_parameters(&self, row: usize) -> Vec<Parameter> {
        let sign = self.fit.history.sign;
        let origin = &self.origins[row];
        let mut values = Vec::new();
        for part in self.parts() {
            values.push((format!("weight {}", part.name()), origin.weight(part)));
        }
        for (own, _) in &origin.parts {
            let reserve = own.payments() + origin.open_case;
            values.push((format!("reserve {}", own.part.name()), sign * reserve));
        }
        let reported = self.fit.reported.as_ref().map(|own| (Part::Reported, &own.shares));
        for (part, shares) in [(Part::Paid, &self.fit.paid)].into_iter().chain(reported) {
            let level = &shares.origins[row];
            values.push((format!("expected_losses {}", part.name()), sign * level.expected));
            values.push((format!("own_weight {}", part.name()), level.own_weight));
        }
        let origin = Some(self.task.triangle.rows[row].origin);
        values
            .into_iter()
            .map(|(name, value)| Parameter { origin, ..Parameter::new(name, value) })
            .collect()
    }

    /// The steps ahead of some origin at which the line has no link ratio, or only on tiny losses.
    fn development_assumed(&self) -> Option<Note> {
        let first = self.origins.iter().map(|origin| origin.column).min()?;
        let has_evidence = |step: usize| {
            let reported = self.fit.reported.as_ref().map(|own| &own.shares);
            [&self.fit.paid].into_iter().chain(reported).any(|own| own.ratios[step].support > 0.5)
        };
        let is_bare = |&step: &usize| {
            !has_evidence(step)
                && self.pattern.steps[step].given_share < 1.0
                && self.fit.paid.developed[step] > 0.0
        };
        // What follows the pattern's end has a warning of its own.
        let end = if self.axis.is_open_ended { self.fit.paid.reach() } else { self.axis.steps };
        let bare: Vec<usize> = (first..end).filter(is_bare).collect();
        let name = |&step: &usize| {
            format!("{} to {} months", self.axis.ages[step], self.axis.ages[step + 1])
        };
        (!bare.is_empty() && self.fit.paid.scale > 0.0).then(|| {
            let message = format!(
                "No link ratio of any size, set factor or tail covers these ages, so no development is assumed: {}.",
                words::list(bare.iter().map(name))
            );
            Note::new(Code::DevelopmentAssumed, message)
        })
    }

    /// With under two years of known payments, an old origin's size and its age cannot be told apart.
    fn short_history(&self) -> Option<Note> {
        let triangle = self.task.triangle;
        let known =
            |row: &Row| row.incremental.iter().filter(|cell| cell.value().is_some()).count();
        let months = triangle.rows.iter().map(known).max()? as i32 * triangle.calendar.step();
        let has_hidden = self.fit.history.paid.iter().any(|track| !track.hidden.is_empty());
        (has_hidden && months < 24).then(|| {
            let message = format!(
                "Only {months} months of payments are known, so the pattern largely assumes that \
                 the origins are of one size. It is too short if the book has grown."
            );
            Note::new(Code::ThinPattern, message)
        })
    }

    /// Says what the reserve leaves out past the data, and where a tail is too small to matter.
    fn judge_beyond(&self, estimate: &mut Estimate, beyond: Beyond, material: f64) {
        let reserve = estimate.reserve();
        let oldest = self.axis.ages[self.fit.paid.reach()];
        if self.pattern.is_tail_unapplied {
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
        }
        let has_given =
            self.pattern.steps[self.axis.steps..].iter().any(|step| step.given_share > 0.0);
        let is_short = beyond.open_case - beyond.given - beyond.raised > material;
        if is_short && (has_given || self.task.tail.is_some()) {
            let message = format!(
                "Your factors give {} after {oldest} months, but case reserves of {} are expected to \
                 be open then. The reserve holds {} for that time.",
                grouped(beyond.given, 0),
                grouped(beyond.open_case, 0),
                grouped(beyond.paid, 0),
            );
            estimate.warnings.push(Note::new(Code::TailBelowCaseReserves, message));
            if beyond.open_case - beyond.paid - beyond.raised > material {
                estimate.omissions.insert(Omission::DevelopmentPastHorizon);
            }
        }
        if self.task.tail.is_some() || !self.axis.is_open_ended {
            return;
        }

        // The blend can size what is missing, so its warning takes the place of the general one.
        estimate.warnings.retain(|note| note.code != Code::DevelopmentPastHorizon);
        estimate.omissions.remove(&Omission::DevelopmentPastHorizon);
        let left_out = beyond.left_out(self.pattern);
        if left_out > material {
            let message = format!(
                "The data ends at {oldest} months, while losses still develop. If that dies away as \
                 in the last two years, about {} is missing from the reserve of {}, and it may be \
                 more. Give a `tail`, or name an older line in `borrow`.",
                grouped(self.fit.history.sign * left_out, 0),
                grouped(reserve.unpaid, 0),
            );
            estimate.warnings.insert(0, Note::new(Code::DevelopmentPastHorizon, message));
            estimate.omissions.insert(Omission::DevelopmentPastHorizon);
        }
    }
}

fn material(estimate: &Estimate) -> f64 {
    let reserve = estimate.reserve();
    let ultimate = reserve.paid_to_date.unwrap_or(0.0) + reserve.unpaid;
    (MATERIAL * reserve.unpaid.abs()).max(NEGLIGIBLE * ultimate.abs())
}

/// Warns where the pattern is so uncertain that the reserve is little more than a guess.
fn thin_pattern(estimate: &Estimate, variance: &Variance) -> Option<Note> {
    let reserve = estimate.reserve().unpaid;
    let ultimate = estimate.reserve().paid_to_date.unwrap_or(0.0) + reserve;
    let error = (variance.parameter + variance.line).sqrt();
    (error > (MATERIAL * ultimate.abs()).max(THIN_PATTERN * reserve.abs())).then(|| {
        let message = format!(
            "The pattern rests on little data: its error alone is {}, on a reserve of {}.",
            grouped(error, 0),
            grouped(reserve, 0)
        );
        Note::new(Code::ThinPattern, message)
    })
}

impl Beyond {
    /// What may follow the data and is not in the reserve.
    fn left_out(&self, pattern: &Pattern) -> f64 {
        if pattern.reaches_ultimate {
            0.0
        } else {
            (self.open_case + self.missing - self.paid - self.raised).max(0.0)
        }
    }
}
