//! The fitted increments, their residuals, and pseudo triangles made from the two.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use crate::development::selection::Pattern;
use crate::estimate::Task;
use crate::exhibits::Residual;
use crate::limits;
use crate::note::{Code, Note};
use crate::stats::{Stream, mean};

struct KnownCell {
    row: usize,
    column: usize,
    /// The root of the fitted increment's size.
    deviation: f64,
}

pub struct Resampler {
    columns: usize,
    /// The fitted increments, row by row. They are zero past each origin's latest cell.
    fitted: Vec<f64>,
    known: Vec<KnownCell>,
    unknown: Vec<(usize, usize)>,
    /// The inverse of X'WX, for a level per origin and then one per age.
    inverse: DMatrix<f64>,
    pool: Vec<f64>,
    /// The variance of an increment over its mean.
    pub scale: f64,
    pub residuals: Vec<Residual>,
    pub rng: Stream,
    pub drawn: usize,
    pub degenerate: usize,
}

impl Resampler {
    /// `pattern` is of the completed triangle, and the case's triangle says which cells are known.
    pub fn new(task: &Task, pattern: &Pattern) -> Result<Self, Note> {
        let triangle = task.triangle;
        let (rows, columns) = (triangle.rows.len(), triangle.ages.len());
        if rows + columns > limits::BOOTSTRAP_LEVELS {
            let message = format!(
                "The bootstrap takes at most {} origins and ages together.",
                limits::BOOTSTRAP_LEVELS
            );
            return Err(Note::new(Code::TooLarge, message));
        }
        let fitted = back_cast(task, pattern)?;
        let (mut known, mut unknown, mut information) =
            (Vec::new(), Vec::new(), DMatrix::zeros(rows + columns, rows + columns));
        for (at, size) in
            fitted.iter().map(|mean| mean.abs()).enumerate().filter(|&(_, size)| size > 0.0)
        {
            let (row, column) = (at / columns, at % columns);
            if triangle.rows[row].incremental[column].value().is_none() {
                unknown.push((row, column));
                continue;
            }
            known.push(KnownCell { row, column, deviation: size.sqrt() });
            for pair in [
                (row, row),
                (row, rows + column),
                (rows + column, row),
                (rows + column, rows + column),
            ] {
                information[pair] += size;
            }
        }
        // The levels are one too many to be unique. A slight ridge settles that, and moves no cell.
        (0..rows + columns).for_each(|at| {
            information[(at, at)] = f64::max(information[(at, at)] * (1.0 + 1e-9), 1e-100)
        });
        let too_few =
            || Note::new(Code::TooFewCells, "The known increments leave no residual to resample.");
        let inverse = information.cholesky().ok_or_else(too_few)?.inverse();

        let (mut pool, mut residuals, mut squares, mut degrees) =
            (Vec::new(), Vec::new(), 0.0, 0.0);
        for &KnownCell { row, column, deviation } in &known {
            let (origin, level) = (triangle.rows[row].origin, rows + column);
            let leverage = deviation
                * deviation
                * (inverse[(row, row)] + 2.0 * inverse[(row, level)] + inverse[(level, level)]);
            let (observed, fitted) = (
                triangle.rows[row].incremental[column].value().unwrap_or(0.0),
                fitted[row * columns + column],
            );
            let is_excluded = column > 0
                && task.selection.exclude.iter().any(|named| {
                    named.matches(origin, triangle.ages[column - 1], triangle.ages[column])
                });
            let pearson = (observed - fitted) / deviation;
            let adjusted =
                (leverage < 1.0 - 1e-4 && !is_excluded).then(|| pearson / (1.0 - leverage).sqrt());
            if let Some(adjusted) = adjusted {
                pool.push(adjusted);
                (squares, degrees) = (squares + pearson * pearson, degrees + 1.0 - leverage);
            }
            residuals.push(Residual {
                origin,
                age: triangle.ages[column],
                observed,
                fitted,
                standardised: adjusted,
            });
        }
        if pool.len() < 2 {
            return Err(too_few());
        }
        let (scale, centre) = (squares / degrees, mean(&pool));
        pool.iter_mut().for_each(|residual| *residual -= centre);
        residuals.iter_mut().for_each(|r| {
            r.standardised =
                r.standardised.filter(|_| scale > 0.0).map(|adjusted| adjusted / scale.sqrt())
        });
        Ok(Self {
            columns,
            fitted,
            known,
            unknown,
            inverse,
            pool,
            scale,
            residuals,
            rng: task.seed.rng(),
            drawn: 0,
            degenerate: 0,
        })
    }

    /// Hands pseudo triangles to `take`, as cumulatives row by row, until it has accepted `count`.
    /// One that it refuses is degenerate.
    pub fn resample(
        &mut self,
        count: usize,
        mut take: impl FnMut(&[f64]) -> bool,
    ) -> Result<(), Note> {
        let mut cells = self.fitted.clone();
        while self.drawn - self.degenerate < count {
            if self.degenerate > 3 * count {
                return Err(Note::new(
                    Code::DegenerateDraws,
                    "Most pseudo triangles have no usable factors.",
                ));
            }
            self.draw(&mut cells);
            self.drawn += 1;
            self.degenerate += usize::from(!take(&cells));
        }
        Ok(())
    }

    fn draw(&mut self, cells: &mut [f64]) {
        let (columns, rows) = (self.columns, self.fitted.len() / self.columns);
        cells.copy_from_slice(&self.fitted);
        for cell in &self.known {
            cells[cell.row * columns + cell.column] += cell.deviation
                * self.pool[self.rng.random_range(0..self.pool.len() as u32) as usize];
        }
        if !self.unknown.is_empty() {
            // Unknown cells are filled in anew, by one Newton step from the fit to the real data.
            let mut score = DVector::zeros(rows + columns);
            for &KnownCell { row, column, .. } in &self.known {
                let fitted = self.fitted[row * columns + column];
                let pull = (cells[row * columns + column] - fitted) * fitted.signum();
                score[row] += pull;
                score[rows + column] += pull;
            }
            let shift = &self.inverse * score;
            self.unknown.iter().for_each(|&(row, column)| {
                cells[row * columns + column] *= 1.0 + shift[row] + shift[rows + column]
            });
        }
        for row in cells.chunks_mut(columns) {
            (1..columns).for_each(|column| row[column] += row[column - 1]);
        }
    }
}

/// The increments that the averages imply, working back from each origin's latest cumulative.
fn back_cast(task: &Task, pattern: &Pattern) -> Result<Vec<f64>, Note> {
    let columns = task.triangle.ages.len();
    let averages: Vec<f64> = (0..columns - 1)
        .map(|column| pattern.ratios.average(column, task.selection.average).unwrap_or(1.0))
        .collect();
    if let Some(column) = averages.iter().position(|&average| average <= 0.0) {
        let message = format!(
            "The average link ratio from {} months is not positive.",
            task.triangle.ages[column]
        );
        return Err(Note::new(Code::FactorNotPositive, message));
    }
    let mut fitted = vec![0.0; pattern.latest.len() * columns];
    for (row, &(last, mut cumulative)) in fitted.chunks_mut(columns).zip(&pattern.latest) {
        for column in (1..=last).rev() {
            let before = cumulative / averages[column - 1];
            (row[column], cumulative) = (cumulative - before, before);
        }
        row[0] = cumulative;
    }
    Ok(fitted)
}
