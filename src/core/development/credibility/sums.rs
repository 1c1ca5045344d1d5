//! What one segment's origins show at one step, reduced to a few figures.

use super::ratio_or_zero;
use crate::development::selection::{Average, Link};

/// A step's say fades to nothing as its volume falls under this share of a typical origin.
const LEAST_VOLUME: f64 = 1e-3;

/// One origin at one step: `top` is expected to be some ratio times `base`.
#[derive(Clone, Copy)]
pub struct Observation {
    pub top: f64,
    pub base: f64,
    /// What the variance of `top` is in proportion to. It is never negative.
    pub size: f64,
    /// For recency.
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub struct StepSums {
    /// The weighted sum of the tops over `volume`, unless another average was chosen.
    pub ratio: f64,
    /// The weighted sum of the bases. Half that of the sizes is its floor, which keeps the ratio
    /// between -2 and 2 where bases cancel.
    pub volume: f64,
    /// The volume that would give as steady a ratio with equal weights.
    pub effective_volume: f64,
    /// The effective number of origins: an empty one does not count, and a small one hardly.
    pub origins: f64,
    /// 1, fading to 0 where there is next to no volume.
    pub presence: f64,
    /// The tops without their signs, over the sizes.
    pub movement: f64,
    /// The squared residuals over the sizes.
    pub mean_square: f64,
    /// The losses of the origins at the step: their sizes, unless more is known of them.
    pub losses: f64,
    /// The largest top, which may be one claim.
    pub largest: f64,
}

impl StepSums {
    /// `scale` is the size of a typical origin. `chosen` takes the place of the ratio of sums.
    pub fn of(observations: &[Observation], scale: f64, chosen: Option<f64>) -> Self {
        let sum = |term: &dyn Fn(&Observation) -> f64| observations.iter().map(term).sum::<f64>();
        let size = sum(&|own| own.size);
        let volume = sum(&|own| own.weight * own.base).max(sum(&|own| own.weight * own.size) / 2.0);
        let ratio = chosen.unwrap_or(ratio_or_zero(sum(&|own| own.weight * own.top), volume));
        let presence = ratio_or_zero(size, LEAST_VOLUME * scale).min(1.0);
        let squared_weights = sum(&|own| own.weight * own.weight * own.size);
        Self {
            ratio,
            volume,
            effective_volume: presence * ratio_or_zero(volume * volume, squared_weights),
            origins: presence * ratio_or_zero(size * size, sum(&|own| own.size * own.size)),
            presence,
            losses: size,
            largest: observations.iter().map(|own| own.top.abs()).fold(0.0, f64::max),
            movement: ratio_or_zero(sum(&|own| own.top.abs()), size),
            mean_square: ratio_or_zero(sum(&|own| (own.top - ratio * own.base).powi(2)), size),
        }
    }
}

/// One segment's steps.
pub struct Evidence {
    /// The size of a typical origin.
    pub scale: f64,
    pub steps: Vec<StepSums>,
}

/// The positive factor that an average other than the volume-weighted one gives, if there is one.
pub fn chosen_factor(average: Average, links: impl Iterator<Item = Link>) -> Option<f64> {
    if average == Average::Volume {
        return None;
    }
    let is_usable =
        |link: &Link| link.from > 0.0 && (link.to > 0.0 || average != Average::Geometric);
    average.of(&links.filter(is_usable).collect::<Vec<_>>()).filter(|&factor| factor > 0.0)
}
