//! The curves that the drift and the variance follow (eq. 8.1 to 8.3). Time is age in years.

use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RateFamily {
    /// α exp(-(t/β)^γ), eq. 8.1.
    Weibull,
    /// α (1 + γt/β)^(-1/γ), eq. 8.2. The paper's name for it is kept, although this is the
    /// survival function of a generalised Pareto and not of an extreme value distribution.
    Gev,
    /// α t^(-β) + γ, eq. 8.3.
    Power,
}

impl RateFamily {
    pub const ALL: [Self; 3] = [Self::Gev, Self::Weibull, Self::Power];

    pub fn name(self) -> &'static str {
        match self {
            Self::Weibull => "weibull",
            Self::Gev => "gev",
            Self::Power => "power",
        }
    }

    pub fn equation(self) -> f64 {
        match self {
            Self::Weibull => 8.1,
            Self::Gev => 8.2,
            Self::Power => 8.3,
        }
    }

    /// The limits of γ. Departure: in eq. 8.3 it is zero, since any more diverges.
    pub fn gamma_limits(self) -> [f64; 2] {
        match self {
            Self::Weibull => [0.1, 5.0],
            Self::Gev => [0.0, 0.95],
            Self::Power => [0.0, 0.0],
        }
    }
}

/// A rate per year that falls with age.
#[derive(Clone, Copy, Debug)]
pub struct RateCurve {
    pub family: RateFamily,
    /// α is the rate at age zero, which for a steep curve is too large for a float.
    pub log_alpha: f64,
    pub beta: f64,
    pub gamma: f64,
}

impl RateCurve {
    pub fn rate(&self, time: f64) -> f64 {
        let Self { log_alpha, beta, gamma, .. } = *self;
        match self.family {
            RateFamily::Weibull => (log_alpha - (time / beta).powf(gamma)).exp(),
            RateFamily::Gev => (log_alpha - pareto_hazard(gamma, time / beta)).exp(),
            RateFamily::Power => (log_alpha - beta * time.ln()).exp() + gamma,
        }
    }

    /// The integral of the rate from a positive time. `to` may be infinite, and so may the result.
    pub fn integral(&self, from: f64, to: f64) -> f64 {
        if to <= from {
            return 0.0;
        }
        let has_constant = self.family == RateFamily::Power && self.gamma > 0.0;
        self.log_integral(from, to).exp()
            + if has_constant { self.gamma * (to - from) } else { 0.0 }
    }

    /// The log of the integral, without the constant of eq. 8.3.
    ///
    /// With A(δ, x) = (1 - exp(-δx)) / δ, the integrals from s to t of Heyer's (2001) curves are
    ///
    /// ```text
    /// eq. 8.1   α β Γ(1 + 1/γ) P((s/β)^γ < G < (t/β)^γ),   G gamma with shape 1/γ
    /// eq. 8.2   α β exp(-(1 - γ) H(s)) A(1 - γ, H(t) - H(s)),   H(t) = ln(1 + γt/β) / γ
    /// eq. 8.3   α s^(1 - β) A(β - 1, ln(t/s))
    /// ```
    pub fn log_integral(&self, from: f64, to: f64) -> f64 {
        let Self { log_alpha, beta, gamma, .. } = *self;
        log_alpha
            + match self.family {
                RateFamily::Weibull => {
                    let [start, end] = [from, to].map(|time| (time / beta).powf(gamma));
                    let mass = gamma_mass(1.0 / gamma, start, end);
                    beta.ln() + ln_gamma(1.0 + 1.0 / gamma) + mass.ln()
                }
                RateFamily::Gev => {
                    let length = pareto_hazard(gamma, (to - from) / (beta + gamma * from));
                    (beta * annuity(1.0 - gamma, length)).ln()
                        - (1.0 - gamma) * pareto_hazard(gamma, from / beta)
                }
                RateFamily::Power => {
                    (1.0 - beta) * from.ln() + annuity(beta - 1.0, (to / from).ln()).ln()
                }
            }
    }
}

/// ln(1 + γx) / γ, with its limit at γ = 0.
fn pareto_hazard(gamma: f64, x: f64) -> f64 {
    if gamma == 0.0 { x } else { (gamma * x).ln_1p() / gamma }
}

/// The integral of exp(-force x) from zero to `length`.
fn annuity(force: f64, length: f64) -> f64 {
    if force == 0.0 { length } else { -(-force * length).exp_m1() / force }
}

/// The chance that a gamma variate lies between two positive points, from whichever tail keeps
/// its digits.
fn gamma_mass(shape: f64, start: f64, end: f64) -> f64 {
    let mass = match () {
        _ if end == f64::INFINITY => gamma_ur(shape, start),
        _ if end < shape => gamma_lr(shape, end) - gamma_lr(shape, start),
        _ => gamma_ur(shape, start) - gamma_ur(shape, end),
    };
    mass.max(0.0)
}
