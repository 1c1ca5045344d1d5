//! The terms that are jointly normal given the weights and variances: exposure, calendar levels,
//! mean growth and spline coefficients (section 2.5.2.4).
//!
//! They are integrated out in stages. Exposure goes first, by a filter. What is left is a quadratic
//! form in the data, the mean growth, the calendar levels and a hinge at every column, from which
//! the likelihood of any set of knots follows without touching a cell.

use super::linear::{LogProduct, Symmetric};
use super::{Posterior, held};
use crate::stats::{Stream, standard_normal};

/// The first coordinates of the quadratic form. The free calendar levels follow, then the paths.
const DATA: usize = 0;
const DRIFT: usize = 1;

/// A column of the design, between two neighbouring coordinates. A hinge at m + t is exactly
/// 1 - t of the hinge at m and t of the hinge at m + 1.
#[derive(Clone, Copy, Debug)]
struct DesignColumn {
    low: usize,
    high: usize,
    share: f64,
}

impl DesignColumn {
    fn whole(at: usize) -> Self {
        Self { low: at, high: at, share: 0.0 }
    }

    #[inline]
    fn of(self, row: &[f64]) -> f64 {
        row[self.low] + self.share * (row[self.high] - row[self.low])
    }
}

/// Room for the matrix of one set of terms.
#[derive(Default)]
pub struct Workspace {
    terms: Vec<DesignColumn>,
    matrix: Symmetric,
}

impl Workspace {
    /// Projects `form` on the first `leading` coordinates after the data and on the splines'
    /// terms, with the data last. Gives the log of the coefficients' normalising constant.
    fn project(
        &mut self,
        form: &Symmetric,
        leading: usize,
        posterior: &Posterior,
        knots: &[Vec<f64>],
    ) -> f64 {
        self.terms.clear();
        self.terms.extend((1..=leading).map(DesignColumn::whole));
        let mut end = form.size();
        for (spline, knots) in posterior.splines.iter().zip(knots) {
            end -= spline.columns;
            self.terms.extend([DesignColumn::whole(end), DesignColumn::whole(end + 1)]);
            self.terms.extend(knots.iter().map(|&knot| {
                let whole = knot as usize;
                let (low, share) = (end + 1 + whole, knot - whole as f64);
                DesignColumn { low, high: low + usize::from(share > 0.0), share }
            }));
        }
        let coefficients = leading..self.terms.len();
        self.terms.push(DesignColumn::whole(DATA));
        self.matrix.reset(self.terms.len());
        for (at, term) in self.terms.iter().enumerate() {
            let (low, high) = (form.row(term.low), form.row(term.high));
            for (entry, other) in self.matrix.row_mut(at).iter_mut().zip(&self.terms[..=at]) {
                let from = other.of(low);
                *entry = from + term.share * (other.of(high) - from);
            }
        }
        let precision = posterior.priors.coefficient_precision;
        coefficients.clone().for_each(|at| self.matrix.row_mut(at)[at] += precision);
        0.5 * coefficients.len() as f64 * precision.ln()
    }

    /// Adds the priors of the mean growth and the calendar levels (3b, 2a), which are the first
    /// terms. Gives the part of their log normalising constant that varies.
    fn add_trend_priors(&mut self, posterior: &Posterior, calendar_scale: f64) -> f64 {
        self.matrix.row_mut(0)[0] += posterior.priors.drift_precision;
        for (before, span) in posterior.spans.iter().enumerate() {
            let (at, precision) = (before + 1, 1.0 / (span * calendar_scale * calendar_scale));
            self.matrix.row_mut(at)[at] += precision;
            if before > 0 {
                self.matrix.row_mut(before)[before] += precision;
                self.matrix.row_mut(at)[before] -= precision;
            }
        }
        -(posterior.spans.len() as f64) * calendar_scale.ln()
    }
}

/// The normal terms other than exposure.
pub struct NormalTerms {
    pub mean_growth: f64,
    pub calendar: Vec<f64>,
    pub paths: Vec<Vec<f64>>,
}

/// The quadratic form with exposure integrated out.
#[derive(Default)]
pub struct System {
    form: Symmetric,
    vectors: Vec<f64>,
}

impl System {
    /// `weights` are the observations' precisions, and `variances` those of exposure growth.
    pub fn build(
        &mut self,
        posterior: &Posterior,
        weights: &[f64],
        variances: &[f64],
        change: usize,
    ) {
        let columns = |spline: usize| posterior.splines.get(spline).map_or(0, |s| s.columns);
        let size = 2 + posterior.spans.len() + columns(0) + columns(1);
        let starts = [size - columns(0), size - columns(0) - columns(1)];
        self.form.reset(size);
        self.vectors.clear();
        self.vectors.resize(posterior.rows * size, 0.0);

        // Exposure is the row times the mean growth, plus a walk without drift. Each row's vector
        // holds the products of that walk's level with the other coordinates.
        let (mut totals, mut squares) = (vec![0.0; posterior.rows], 0.0);
        for (cell, &weight) in posterior.observations.iter().zip(weights) {
            let path = starts[usize::from(cell.row >= change)] + cell.column;
            let (log, row, period) = (weight * cell.log, weight * cell.row as f64, 1 + cell.period);
            let vector = &mut self.vectors[cell.row * size..][..size];
            totals[cell.row] += weight;
            squares += log * cell.log;
            vector[DATA] += log;
            vector[path] += weight;
            let mut add = |at: usize| {
                let sums = self.form.row_mut(at);
                sums[DATA] += log;
                sums[DRIFT] += row;
                sums[at] += weight;
            };
            add(path);
            if cell.period > 0 {
                add(period);
                vector[period] += weight;
                self.form.row_mut(path)[period] += weight;
            }
        }
        self.form.row_mut(DATA)[DATA] = squares;
        for (row, vector) in self.vectors.chunks_exact_mut(size).enumerate() {
            vector[DRIFT] = totals[row] * row as f64;
            self.form.row_mut(DRIFT)[DATA] += vector[DATA] * row as f64;
            self.form.row_mut(DRIFT)[DRIFT] += vector[DRIFT] * row as f64;
        }

        // From the newest row back, as in `Exposure::filter`. The first row's level is zero.
        let mut precision = 0.0;
        for row in (1..posterior.rows).rev() {
            let variance = held(variances, row - 1);
            precision += totals[row];
            let kept = 1.0 / (1.0 + variance * precision);
            precision *= kept;
            let (before, own) = self.vectors[(row - 1) * size..][..2 * size].split_at_mut(size);
            let root = (variance * kept).sqrt();
            for (before, own) in before.iter_mut().zip(own) {
                *before += kept * *own;
                *own *= root;
            }
        }
        self.form.subtract_squares(&self.vectors[size..]);
        self.form.mirror();
        for (spline, start) in posterior.splines.iter().zip(starts) {
            self.change_to_hinges(start, start + spline.columns);
        }
    }

    /// Summing from the last column back turns levels into steps, of which the first is the
    /// intercept. Summing the other steps again turns them into hinges at columns 0, 1 and so on.
    fn change_to_hinges(&mut self, start: usize, end: usize) {
        for first in [start, start + 1] {
            (first + 1..end).rev().for_each(|row| self.form.add_row_to_previous(row));
        }
        for row in 0..self.form.size() {
            let (intercept, later) = self.form.row_mut(row)[start..end].split_at_mut(1);
            let (mut step, mut hinge) = (0.0, 0.0);
            for value in later.iter_mut().rev() {
                step += *value;
                hinge += step;
                *value = hinge;
            }
            intercept[0] += step;
        }
    }

    /// The log likelihood with every normal term integrated out, but for a part that depends only
    /// on the weights and the growth variances. It leaves `room` ready for [`Self::draw`].
    pub fn log_marginal(
        &self,
        posterior: &Posterior,
        knots: &[Vec<f64>],
        calendar_scale: f64,
        room: &mut Workspace,
    ) -> Option<f64> {
        let constant = room.project(&self.form, 1 + posterior.spans.len(), posterior, knots)
            + room.add_trend_priors(posterior, calendar_scale);
        Some(constant + room.matrix.integrate()?)
    }

    /// A joint draw from the standard normal `noise`, given the `room` of [`Self::log_marginal`].
    pub fn draw(
        posterior: &Posterior,
        knots: &[Vec<f64>],
        room: &Workspace,
        noise: impl FnMut() -> f64,
    ) -> NormalTerms {
        let values = room.matrix.draw(noise);
        let (trends, mut rest) = values.split_at(1 + posterior.spans.len());
        let mut paths = Vec::new();
        for (spline, knots) in posterior.splines.iter().zip(knots) {
            let (own, later) = rest.split_at(2 + knots.len());
            let level = |column: usize| {
                let x = column as f64;
                let bends = knots.iter().zip(&own[2..]).map(|(knot, by)| by * (x - knot).max(0.0));
                own[0] + own[1] * x + bends.sum::<f64>()
            };
            paths.push((0..spline.columns).map(level).collect());
            rest = later;
        }
        NormalTerms { mean_growth: trends[0], calendar: [&[0.0], &trends[1..]].concat(), paths }
    }
}

/// The quadratic form in the data and the hinges alone, on which knots move.
#[derive(Default)]
pub struct Hinges {
    form: Symmetric,
    vectors: Vec<f64>,
    room: Workspace,
}

impl Hinges {
    /// Integrates the mean growth and the calendar levels out of `system`.
    pub fn build(
        &mut self,
        system: &System,
        posterior: &Posterior,
        calendar_scale: f64,
    ) -> Option<()> {
        let trends = 1 + posterior.spans.len();
        self.room.project(&system.form, trends, posterior, &[]);
        self.room.add_trend_priors(posterior, calendar_scale);
        self.room.matrix.integrate()?;

        let size = system.form.size() - trends;
        let copy = |from: usize, to: &mut [f64]| {
            let row = system.form.row(from);
            to[DATA] = row[DATA];
            to[1..].copy_from_slice(&row[1 + trends..]);
        };
        self.vectors.resize(trends * size, 0.0);
        self.vectors.chunks_exact_mut(size).zip(1..).for_each(|(to, from)| copy(from, to));
        self.room.matrix.solve_lower(&mut self.vectors, size);
        self.form.reset(size);
        copy(DATA, self.form.row_mut(DATA));
        (1..size).for_each(|row| copy(trends + row, self.form.row_mut(row)));
        self.form.subtract_squares(&self.vectors);
        self.form.mirror();
        Some(())
    }

    /// The likelihood in 5g, up to a constant. Knots that cannot be factored are impossible.
    pub fn log_marginal(&mut self, posterior: &Posterior, knots: &[Vec<f64>]) -> f64 {
        let constant = self.room.project(&self.form, 0, posterior, knots);
        self.room.matrix.integrate().map_or(f64::NEG_INFINITY, |integral| constant + integral)
    }
}

/// What the data says of the walk in exposure, given the other normal terms.
pub struct Exposure {
    /// Each row's sum of weights, and of weighted residuals.
    sums: Vec<[f64; 2]>,
    /// For each row, from its own and newer rows: the precision and the weighted residual of its
    /// level, and the share of both that passes to the row before.
    filtered: Vec<[f64; 3]>,
}

impl Exposure {
    pub fn new(posterior: &Posterior, weights: &[f64], terms: &NormalTerms, change: usize) -> Self {
        let mut sums = vec![[0.0; 2]; posterior.rows];
        for (cell, weight) in posterior.observations.iter().zip(weights) {
            let centre = terms.mean_growth * cell.row as f64
                + terms.calendar[cell.period]
                + terms.paths[usize::from(cell.row >= change)][cell.column];
            sums[cell.row][0] += weight;
            sums[cell.row][1] += weight * (cell.log - centre);
        }
        Self { sums, filtered: vec![[0.0; 3]; posterior.rows] }
    }

    /// Integrates out the levels from the newest back, and gives the log likelihood of the
    /// variances. It never divides by a variance, so one may be as near zero as it likes.
    fn filter(&mut self, variances: &[f64]) -> f64 {
        let (mut precision, mut pull) = (0.0, 0.0);
        let (mut shrinkage, mut explained) = (LogProduct::default(), 0.0);
        for row in (1..self.sums.len()).rev() {
            let variance = held(variances, row - 1);
            precision += self.sums[row][0];
            pull += self.sums[row][1];
            let kept = 1.0 / (1.0 + variance * precision);
            self.filtered[row] = [precision, pull, kept];
            shrinkage.times(kept);
            explained += variance * kept * pull * pull;
            (precision, pull) = (precision * kept, pull * kept);
        }
        0.5 * (shrinkage.ln() + explained)
    }

    /// The log likelihood of the log variances of growth, whose gradient it adds to `gradient`.
    pub fn log_likelihood(&mut self, logs: &[f64], gradient: &mut [f64]) -> f64 {
        let variances: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
        let value = self.filter(&variances);
        // By Fisher's identity, each slope is half of E[growth surprise²] / variance - 1.
        let (mut mean, mut spread) = (0.0, 0.0);
        for (step, &[precision, pull, kept]) in self.filtered[1..].iter().enumerate() {
            let at = step.min(logs.len() - 1);
            let own = variances[at] * kept;
            let surprise = (pull - precision * mean).powi(2) + precision * precision * spread;
            gradient[at] += 0.5 * (kept - 1.0 + own * kept * surprise);
            (mean, spread) = (kept * mean + own * pull, kept * kept * spread + own);
        }
        value
    }

    /// Each row's accumulated growth.
    pub fn draw(&mut self, variances: &[f64], mean_growth: f64, rng: &mut Stream) -> Vec<f64> {
        self.filter(variances);
        let (mut levels, mut walk) = (vec![0.0], 0.0);
        for (step, &[_, pull, kept]) in self.filtered[1..].iter().enumerate() {
            let own = held(variances, step) * kept;
            walk = kept * walk + own * pull + own.sqrt() * standard_normal(rng);
            levels.push(walk + mean_growth * (step + 1) as f64);
        }
        levels
    }
}
