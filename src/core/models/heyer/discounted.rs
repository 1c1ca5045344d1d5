//! The present value of the payments, ∫ D dP for a discount factor D (eq. 10).
//!
//! Departure: eq. 10 prints the drift μ - σ²/2, but dP has the drift μ, and only that gives the
//! undiscounted mean when D is 1.
//!
//! Write P(t) = P exp(M(t)) Z(t), where dZ = σ Z dB. If g(t) is the expected present value of what
//! follows t, per unit paid by then, the present value is P (g(t₀) + ∫ h dZ) with
//! h = exp(M) (D + g). So its mean is P g(t₀), and its variance P² ∫ h² d exp(V).

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use gauss_quad::GaussLegendre;

use super::curve::RateCurve;
use super::projection::{Prospect, final_scores};
use super::walk::{LognormalFactor, LossWalk, years};
use crate::calendar::Age;
use crate::estimate::{Discount, Discounted, Estimate, OriginEstimate, Spread, Task};
use crate::stats::{Distribution, Stream, standard_normal};

/// Quadrature nodes in a month. Months keep the kinks of a yield curve on their edges.
const NODES: usize = 4;
/// A simulated step ends once h has moved by this share of itself, or by more where a path would
/// otherwise have more steps than the next figure.
const STEP_CHANGE: f64 = 0.02;
const MOST_STEPS: f64 = 8.0;

static LEGENDRE: LazyLock<GaussLegendre> =
    LazyLock::new(|| GaussLegendre::new(const { NonZeroUsize::new(NODES).unwrap() }));

/// Times and weights for an integral against d exp(∫ curve).
struct Quadrature([(f64, f64); NODES]);

impl Quadrature {
    /// The weights are scaled to their exact sum, so a constant is integrated exactly however
    /// steep the curve is.
    fn new(curve: &RateCurve, from: f64, to: f64) -> Self {
        let mut nodes = std::array::from_fn(|at| {
            let (node, weight) = LEGENDRE.as_node_weight_pairs()[at];
            let time = from + (to - from) * (node + 1.0) / 2.0;
            let density = curve.rate(time) * curve.integral(from, time).exp();
            (time, weight * density.max(f64::MIN_POSITIVE))
        });
        let sum: f64 = nodes.iter().map(|(_, weight)| weight).sum();
        let exact = curve.integral(from, to).exp_m1();
        nodes.iter_mut().for_each(|(_, weight)| *weight = *weight / sum * exact);
        Self(nodes)
    }

    fn sum(&self, value: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&(time, weight)| weight * value(time)).sum()
    }
}

/// One month of age, as every origin that passes it sees it.
struct MonthOfAge {
    growth: LognormalFactor,
    payments: Quadrature,
    shocks: Quadrature,
    /// For each node of `shocks`, the expected factor up to it and the payments that follow it.
    around_shocks: [(f64, Quadrature); NODES],
}

impl MonthOfAge {
    fn new(walk: &LossWalk, age: Age) -> Self {
        let (from, to) = (years(age), years(age + 1));
        let shocks = Quadrature::new(&walk.variance, from, to);
        let around =
            |(time, _)| (walk.drift.integral(from, time).exp(), Quadrature::new(&walk.drift, time, to));
        Self {
            growth: walk.between(age, age + 1),
            payments: Quadrature::new(&walk.drift, from, to),
            around_shocks: shocks.0.map(around),
            shocks,
        }
    }
}

/// A stretch of an origin's future.
#[derive(Clone, Copy, Default)]
struct Stretch {
    /// The gain in V.
    variance: f64,
    /// The gain in exp(V), which is the variance of the move in Z.
    shock: f64,
    /// ∫ h² d exp(V).
    risk: f64,
}

impl Stretch {
    /// The constant h that gives the stretch its exact variance.
    fn exposure(&self) -> f64 {
        (self.risk / self.shock).sqrt()
    }
}

/// An origin's present value, per unit of losses to date.
struct PresentValue {
    /// For each month, the expected payment and its present value.
    payments: Vec<[f64; 2]>,
    /// The months that have any variance.
    stretches: Vec<Stretch>,
}

impl PresentValue {
    /// `factor` is the discount factor at an age in years.
    fn new(months: &[MonthOfAge], factor: impl Fn(f64) -> f64) -> Self {
        let own: Vec<f64> = months.iter().map(|month| month.payments.sum(&factor)).collect();
        let mut later = vec![0.0; months.len() + 1];
        for (at, month) in months.iter().enumerate().rev() {
            later[at] = own[at] + month.growth.mean() * later[at + 1];
        }
        let mut valuation = Self { payments: Vec::new(), stretches: Vec::new() };
        let mut before = LognormalFactor::default();
        for (at, month) in months.iter().enumerate() {
            let (level, spread) = (before.mean(), before.variance.exp());
            let after = month.growth.mean() * later[at + 1];
            let risk = |(&(time, weight), (reached, rest)): (&(f64, f64), &(f64, Quadrature))| {
                let exposure = level * (reached * (factor(time) + rest.sum(&factor)) + after);
                spread * weight * exposure * exposure
            };
            let stretch = Stretch {
                variance: month.growth.variance,
                shock: spread * month.growth.variance.exp_m1(),
                risk: month.shocks.0.iter().zip(&month.around_shocks).map(risk).sum(),
            };
            valuation.stretches.extend(Some(stretch).filter(|own| own.shock.is_normal()));
            valuation.payments.push([level * month.growth.drift.exp_m1(), level * own[at]]);
            before = before.then(month.growth);
        }
        valuation
    }

    /// The present value of an origin's expected payments, each at its period's mean discount
    /// factor. For an origin that is fully earned this is P g(t₀). Departure: the paper has no
    /// other kind, and those take the timing of their earned part.
    fn mean(&self, origin: &OriginEstimate, start: Age) -> f64 {
        let (mut mean, mut from, mut factor) = (0.0, 0, 1.0);
        for period in &origin.periods {
            let to = ((period.age - start) as usize).min(self.payments.len());
            let sum = |part: usize| self.payments[from..to].iter().map(|p| p[part]).sum::<f64>();
            if sum(0).is_normal() {
                factor = sum(1) / sum(0);
            }
            mean += factor * period.payment;
            from = to;
        }
        mean
    }

    /// The months merged into steps over which h is nearly constant.
    fn steps(&self) -> Vec<Stretch> {
        let exposures: Vec<f64> = self.stretches.iter().map(Stretch::exposure).collect();
        let travel: f64 = exposures.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        let (mut steps, mut opening) = (Vec::<Stretch>::new(), 0.0);
        for (month, exposure) in self.stretches.iter().zip(exposures) {
            let allowed = f64::max(STEP_CHANGE * opening, travel / MOST_STEPS);
            match steps.last_mut().filter(|_| (exposure - opening).abs() <= allowed) {
                Some(step) => {
                    step.variance += month.variance;
                    step.shock += month.shock;
                    step.risk += month.risk;
                }
                None => {
                    steps.push(*month);
                    opening = exposure;
                }
            }
        }
        steps
    }

    /// Draws of ∫ h dZ. Z moves by its exact lognormal steps, on a Brownian bridge to the end that
    /// `ends` draws, so the simulation has no bias in its mean or its variance.
    fn simulate(&self, draws: usize, mut ends: Stream, mut bridge: Stream) -> Vec<f64> {
        let mut left = 0.0;
        let mut steps = Vec::new();
        for step in self.steps().iter().rev() {
            let share = step.variance / (left + step.variance);
            steps.push((step.exposure(), step.variance, share, (share * left).sqrt()));
            left += step.variance;
        }
        let draw = |_| {
            let mut to_go = left.sqrt() * standard_normal(&mut ends);
            let (mut level, mut value) = (1.0, 0.0);
            for &(exposure, variance, share, deviation) in steps.iter().rev() {
                let noise = share * to_go + deviation * standard_normal(&mut bridge);
                let next = level * f64::exp(noise - variance / 2.0);
                value += exposure * (next - level);
                (level, to_go) = (next, to_go - noise);
            }
            value
        };
        (0..draws).map(draw).collect()
    }
}

/// Gives each origin and the total its discounted mean, standard error and distribution.
pub fn fill(
    estimate: &mut Estimate,
    task: &Task,
    walk: &LossWalk,
    outlooks: &[Prospect],
    discount: &Discount,
) {
    let horizon = estimate.horizon;
    let start = |outlook: &Prospect| if outlook.latest > 0.0 { outlook.age } else { horizon };
    let youngest = outlooks.iter().map(start).fold(horizon, Age::min);
    let months: Vec<MonthOfAge> =
        (0..horizon - youngest).map(|month| MonthOfAge::new(walk, youngest + month)).collect();
    let discounted = |reserve: f64, variance: f64, distribution| Discounted {
        reserve,
        spread: Some(Spread::new(distribution, Some(variance.sqrt()))),
    };

    let (mut total, mut total_variance, mut totals) = (0.0, 0.0, vec![0.0; task.ranges.draws]);
    for (row, (origin, outlook)) in estimate.origins.iter_mut().zip(outlooks).enumerate() {
        let now = years(origin.origin.age_at(task.triangle.valuation));
        let future = &months[(start(outlook).min(horizon) - youngest) as usize..];
        let valuation = PresentValue::new(future, |time| discount.factor(time - now));
        let (mean, scale) =
            (valuation.mean(origin, outlook.age), origin.earned_share * outlook.latest);
        let risk: f64 = valuation.stretches.iter().map(|stretch| stretch.risk).sum();
        let bridge = task.seed.child(task.triangle.label(row)).child("bridge").rng();
        let mut draws = valuation.simulate(totals.len(), final_scores(task, row), bridge);
        for (draw, total) in draws.iter_mut().zip(&mut totals) {
            *draw = mean + scale * *draw;
            *total += *draw;
        }
        let variance = scale * scale * risk;
        origin.discounted =
            Some(discounted(mean, variance, Distribution::from_draws(draws).thinned()));
        total += mean;
        total_variance += variance;
    }
    estimate.discounted = Some(discounted(total, total_variance, Distribution::from_draws(totals)));
}
