//! A range around another model, from refitting it to pseudo triangles.

use super::resampler::Resampler;
use super::with_noise;
use crate::estimate::{Estimate, Member, Task};
use crate::exhibits::Exhibits;
use crate::note::{Code, Note};
use crate::stats::quantiles;
use crate::triangle::{Cell, Measure, Triangle};

/// For each origin, its latest cumulative and its expected increments.
type Paths = Vec<(f64, Vec<f64>)>;

fn paths(triangle: &Triangle, estimate: &Estimate) -> Option<Paths> {
    let path = |(row, origin): (&crate::triangle::Row, &crate::estimate::OriginEstimate)| {
        let (latest, mut before) = row.latest().map(|(_, latest)| (latest, latest))?;
        let increment = |period: &crate::estimate::Period| {
            period.cumulative.map(|next| next - std::mem::replace(&mut before, next))
        };
        let increments = origin.periods.iter().map(increment).map(|x| x.filter(|x| x.is_finite()));
        Some((latest, increments.collect::<Option<_>>()?))
    };
    triangle.rows.iter().zip(&estimate.origins).map(path).collect()
}

pub fn refitted(
    task: &Task,
    completed: &Triangle,
    (member, point): (&Member, &Estimate),
    refits: usize,
    resampler: &mut Resampler,
) -> Result<Estimate, Note> {
    let real = paths(task.triangle, point).filter(|_| {
        point.spread.is_none() && point.layer == task.layer && member.model.inputs().is_empty()
    });
    let real = real.ok_or_else(|| {
        Note::new(
            Code::NotAPointMethod,
            format!("`{}` must be a model without a range, of this model's `layer`.", member.name),
        )
    })?;
    let refits = refits.min(task.ranges.draws);
    task.require_room(
        real.len()
            + (refits * real.iter().map(|(_, path)| path.len()).sum::<usize>())
                .div_ceil(task.ranges.draws),
    )?;

    let (mut losses, mut pseudo) = (task.losses.clone(), Vec::<Paths>::new());
    resampler.resample(refits, |cells| {
        let triangle = filled(completed, cells);
        match task.measure {
            Measure::Paid => losses.paid = triangle.clone(),
            Measure::Reported => losses.reported = Some(triangle.clone()),
        }
        let (selection, tail) = (&member.selection, member.tail.as_ref());
        let refit = member.model.fit(&Task {
            triangle: &triangle,
            losses: &losses,
            selection,
            tail,
            ..*task
        });
        let own = refit
            .ok()
            .filter(|refit| refit.horizon == point.horizon)
            .and_then(|refit| paths(&triangle, &refit));
        own.map(|own| pseudo.push(own)).is_some()
    })?;

    let mut estimate =
        Estimate { exhibits: Exhibits::default(), discounted: None, ..point.clone() };
    let mut developments = Vec::new();
    for (row, (origin, (latest, increments))) in estimate.origins.iter_mut().zip(real).enumerate() {
        let mut cumulatives = vec![0.0; task.ranges.draws];
        for (at, period) in origin.periods.iter_mut().enumerate() {
            for (cumulative, refit) in cumulatives.iter_mut().zip(pseudo.iter().cycle()) {
                *cumulative += with_noise(
                    refit[row].1.get(at).copied().unwrap_or(0.0),
                    resampler.scale,
                    &mut resampler.rng,
                );
            }
            period.band = Some(
                quantiles(&mut cumulatives.clone(), task.ranges.band())
                    .map(|development| latest + development),
            );
        }
        // These paths are of the earned part already.
        (origin.earned_share, origin.undeveloped) =
            (1.0, origin.reserve.unpaid - increments.iter().sum::<f64>());
        origin.discounted = None;
        developments.push(cumulatives);
    }
    estimate.simulate(task.ranges.draws, |row, draws| draws.copy_from_slice(&developments[row]));
    Ok(estimate)
}

/// `triangle` with these cumulatives, row by row, in its observed cells.
fn filled(triangle: &Triangle, cells: &[f64]) -> Triangle {
    let mut filled = triangle.clone();
    for (row, cumulatives) in filled.rows.iter_mut().zip(cells.chunks(triangle.ages.len())) {
        let mut before = 0.0;
        for (column, &cumulative) in cumulatives.iter().enumerate().take(row.cumulatives().count())
        {
            (row.incremental[column], row.cumulative[column]) =
                (Cell::Observed(cumulative - before), Cell::Observed(cumulative));
            before = cumulative;
        }
    }
    filled
}
