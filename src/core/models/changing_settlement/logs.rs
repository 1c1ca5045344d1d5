//! The triangle as the sampler sees it, and the exhibits that lead back to it.

use super::chain::SettlementDraw;
use super::posterior::{LogTriangle, LogOrigin};
use super::series;
use crate::development::selection::Pattern;
use crate::estimate::Task;
use crate::exhibits::{Parameter, Residual};
use crate::note::{Code, Note};
use crate::stats::{ess_and_rhat, mean, quantiles};
use crate::{limits, words};

/// The prior mean of the log loss ratio.
const LOG_LOSS_RATIO: f64 = -0.4;
/// On a log scale a stray claim would weigh as much as a whole origin. So an origin is left to the
/// factors if its ultimate is under this share of the average.
const NEGLIGIBLE: f64 = 0.01;

pub struct Logs {
    pub data: LogTriangle,
    /// For each of the data's origins, its row and the offset taken from its logs. An excluded link
    /// ratio cuts an origin in two, each with a level of its own.
    pieces: Vec<(usize, f64)>,
    pub warnings: Vec<Note>,
}

impl Logs {
    pub fn read(task: &Task, pattern: &Pattern) -> Result<Self, Note> {
        let triangle = task.triangle;
        let ultimates: Vec<f64> =
            (0..triangle.rows.len()).map(|row| pattern.ultimate(row)).collect();
        let least =
            NEGLIGIBLE * mean(&ultimates.iter().map(|ultimate| ultimate.abs()).collect::<Vec<_>>());
        let rows: Vec<usize> = (0..ultimates.len()).filter(|&row| ultimates[row] > least).collect();
        let last = rows.iter().map(|&row| pattern.latest[row].0).max().unwrap_or(0);
        if last.max(rows.len()) > limits::SETTLEMENT_SIDE {
            return Err(Note::new(
                Code::TooLarge,
                format!(
                    "This model takes at most {} origins and as many ages.",
                    limits::SETTLEMENT_SIDE
                ),
            ));
        }
        if rows.len() < 2 || pattern.ratios.used.iter().all(|links| links.len() < 2) {
            return Err(Note::new(
                Code::TooFewLinkRatios,
                "No age has the two usable link ratios that a variance needs.",
            ));
        }

        // Without premium, the levels' wide prior is centred on the largest ultimate before any tail.
        let premiums =
            task.premiums().ok().filter(|premiums| rows.iter().all(|&row| premiums[row] > 0.0));
        let tail = pattern.to_ultimate()[pattern.last_average()];
        let largest = ultimates.iter().copied().fold(0.0, f64::max) / tail;
        let (mut origins, mut pieces, mut left_out) =
            (Vec::<LogOrigin>::new(), Vec::new(), Vec::new());
        for &row in &rows {
            let origin = triangle.rows[row].origin;
            let offset = premiums
                .as_ref()
                .map_or(largest.ln(), |premiums| premiums[row].ln() + LOG_LOSS_RATIO);
            let (cells, bad): (Vec<_>, Vec<_>) = triangle.rows[row]
                .cumulatives()
                .filter(|&(column, _)| column <= last)
                .partition(|&(_, value)| value > 0.0);
            left_out.extend(bad.into_iter().map(|(column, _)| triangle.cell_name(row, column)));
            let is_joined = |a: &(usize, f64), b: &(usize, f64)| {
                !task
                    .selection
                    .exclude
                    .iter()
                    .any(|named| named.matches(origin, triangle.ages[a.0], triangle.ages[b.0]))
            };
            // A lone cell before a cut says nothing of development.
            let tells = |piece: &&[(usize, f64)]| piece.len() > 1 || piece.last() == cells.last();
            for piece in cells.chunk_by(is_joined).filter(tells) {
                let years =
                    f64::from(origin.start() - triangle.rows[rows[0]].origin.start()) / 12.0;
                origins.push(LogOrigin {
                    years,
                    cells: piece
                        .iter()
                        .map(|&(column, value)| (column, value.ln() - offset))
                        .collect(),
                });
                pieces.push((row, offset));
            }
        }
        let youngest = rows.iter().map(|&row| pattern.latest[row].0).min().unwrap_or(0);
        let is_empty = |column: &usize| {
            !origins.iter().flat_map(|origin| &origin.cells).any(|(own, _)| own == column)
        };
        let empty: Vec<_> =
            (youngest..=last).filter(is_empty).map(|column| triangle.ages[column]).collect();
        if !empty.is_empty() || origins.is_empty() {
            return Err(Note::new(
                Code::NonPositiveCumulative,
                format!("No origin has positive losses at {} months.", words::list(empty)),
            ));
        }
        let message = format!("Left out cumulatives of zero or less: {}.", words::list(&left_out));
        let warnings = Vec::from_iter(
            (!left_out.is_empty()).then(|| Note::new(Code::NonPositiveCumulative, message)),
        );
        Ok(Self { data: LogTriangle { origins, columns: last + 1 }, pieces, warnings })
    }

    /// The place in the data of a row's latest piece, and its offset.
    pub fn place(&self, row: usize) -> Option<(usize, f64)> {
        self.pieces
            .iter()
            .rposition(|&(own, _)| own == row)
            .map(|place| (place, self.pieces[place].1))
    }

    /// The last column that some origin reaches by a link ratio other than 1.
    pub fn last_move(&self) -> usize {
        let links = self.data.origins.iter().flat_map(|origin| origin.cells.windows(2));
        links.filter(|link| link[0].1 != link[1].1).map(|link| link[1].0).max().unwrap_or(0)
    }

    /// For each column, the largest mean square of the log link ratios at its step or a later one.
    /// The last step has too few ratios to stand alone, so the one before it always counts.
    pub fn movements(&self) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.data.columns];
        for pair in self.data.origins.iter().flat_map(|origin| origin.cells.windows(2)) {
            let [squares, count] = &mut sums[pair[0].0];
            (*squares, *count) = (*squares + (pair[1].1 - pair[0].1).powi(2), *count + 1.0);
        }
        let from = |column: usize| {
            sums[column.min(sums.len().saturating_sub(3))..]
                .iter()
                .map(|[squares, count]| squares / count)
                .fold(0.0, f64::max)
        };
        (0..sums.len()).map(from).collect()
    }

    pub fn parameters(&self, task: &Task, chains: &[Vec<SettlementDraw>]) -> Vec<Parameter> {
        let summary = |name: &str, value: &dyn Fn(&SettlementDraw) -> f64| {
            let series = series(chains, value);
            let [lower, median, upper] = quantiles(&mut series.concat(), task.ranges.band());
            Parameter {
                interval: Some([lower, upper]),
                convergence: Some(ess_and_rhat(&series)),
                ..Parameter::new(name, median)
            }
        };
        let mut parameters = vec![summary("speed_up", &|draw| draw.speed_up)];
        for (column, &age) in task.triangle.ages.iter().enumerate().take(self.data.columns) {
            parameters.push(summary("sigma", &|draw| draw.variances[column].sqrt()).at(age));
            parameters.extend(
                (column + 1 < self.data.columns)
                    .then(|| summary("log_share", &|draw| draw.terms.b[column]).at(age)),
            );
        }
        for (row, (place, offset)) in task
            .triangle
            .rows
            .iter()
            .enumerate()
            .filter_map(|(at, row)| Some((row, self.place(at)?)))
        {
            parameters.push(Parameter {
                origin: Some(row.origin),
                ..summary("log_level", &|draw| offset + draw.terms.levels[place])
            });
        }
        parameters
    }

    /// Log cumulatives against their posterior means, over a thinned sample.
    pub fn residuals(&self, task: &Task, draws: &[&SettlementDraw]) -> Vec<Residual> {
        let (draws, mut residuals) = (draws.iter().step_by(draws.len().div_ceil(200)), Vec::new());
        for (place, (origin, &(row, offset))) in
            self.data.origins.iter().zip(&self.pieces).enumerate()
        {
            let speeds: Vec<f64> = draws.clone().map(|draw| origin.speed(draw.speed_up)).collect();
            for &(column, y) in &origin.cells {
                let gap = |(draw, speed): (&&SettlementDraw, &f64)| {
                    let gap = y - draw.terms.levels[place] - draw.terms.b[column] * speed;
                    (gap, gap / draw.variances[column].sqrt())
                };
                let (gaps, scores): (Vec<f64>, Vec<f64>) =
                    draws.clone().zip(&speeds).map(gap).unzip();
                let (origin, age, observed) =
                    (task.triangle.rows[row].origin, task.triangle.ages[column], y + offset);
                residuals.push(Residual {
                    origin,
                    age,
                    observed,
                    fitted: observed - mean(&gaps),
                    standardised: Some(mean(&scores)),
                });
            }
        }
        residuals
    }
}
