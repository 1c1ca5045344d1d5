//! A curve through a triangle's factors, read at ages in months.

use super::{CurveFit, CurvePoint, Family, Offset, is_upward};
use crate::calendar::{Age, Calendar};
use crate::note::{Code, Note};
use crate::setting::Invalid;
use crate::words;

/// No curve may multiply losses by more than this where it has no data.
const LARGEST_FACTOR: f64 = 1e6;

/// The development between two ages.
#[derive(Clone, Copy, Debug)]
pub struct AgeFactor {
    pub from: Age,
    pub to: Age,
    pub factor: f64,
}

impl AgeFactor {
    /// The even factor for steps of `unit` months, placed at their mean t (sections VI and VIII).
    pub fn point(&self, unit: i32) -> CurvePoint {
        let steps = f64::from(self.to - self.from) / f64::from(unit);
        let t = f64::from(self.to) / f64::from(unit) - (steps - 1.0) / 2.0;
        CurvePoint { t, factor: self.factor.powf(1.0 / steps) }
    }

    /// Names some steps for a message.
    pub fn list<'a>(steps: impl IntoIterator<Item = &'a Self>) -> String {
        words::list(steps.into_iter().map(|step| format!("{} to {} months", step.from, step.to)))
    }
}

/// What `sherman` and a curve tail both let the actuary choose.
#[derive(Clone, Copy, Debug, Default)]
pub struct CurveSettings {
    pub family: Family,
    pub offset: Option<Offset>,
    pub fit_from: Option<Age>,
    pub fit_to: Option<Age>,
    pub smoothing: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct FittedCurve {
    pub fit: CurveFit,
    /// The start of the youngest step that was fitted.
    pub first_age: Age,
    /// What stood in for factors of 1 or less.
    pub smoothed: Vec<AgeFactor>,
    /// The factors that the curve could not take.
    pub dropped: Vec<AgeFactor>,
}

impl CurveSettings {
    pub fn check(&self) -> Result<(), Invalid> {
        let is_used = self.offset.is_none() || self.family == Family::InversePower;
        Invalid::unless(is_used, "offset", "applies only to the curve `inverse_power`")?;
        let is_bounded = self.offset().value().is_none_or(|c| c.abs() <= 360.0);
        Invalid::unless(is_bounded, "offset", "must be -360 to 360 periods, or `fit`")?;
        let is_ordered = self.fit_from.zip(self.fit_to).is_none_or(|(from, to)| from < to);
        Invalid::unless(is_ordered, "fit_to", "must be above `fit_from`")?;
        Invalid::unless(matches!(self.smoothing, None | Some(3 | 5)), "smoothing", "must be 3 or 5")
    }

    pub fn offset(&self) -> Offset {
        self.offset.unwrap_or(Offset::ZERO)
    }

    /// The steps to fit, from factors in order of age.
    ///
    /// The paper's factors start at 12 months, when its origins are fully earned. Younger ones
    /// also measure the growth of exposure and the delay in reporting, which no curve here
    /// follows, so by default they are left out. A short triangle starts once it is fully earned.
    pub fn window<'a>(&self, calendar: &Calendar, factors: &'a [AgeFactor]) -> &'a [AgeFactor] {
        let factors =
            &factors[..factors.partition_point(|f| self.fit_to.is_none_or(|a| f.to <= a))];
        if let Some(age) = self.fit_from {
            return &factors[factors.partition_point(|f| f.from < age)..];
        }
        let earned =
            &factors[factors.partition_point(|f| calendar.earning().share(f.from) < 1.0)..];
        let mature = &earned[earned.partition_point(|f| f.from.months() < 12)..];
        if mature.len() >= 3 { mature } else { earned }
    }

    /// Fits factors in order of age, with t in steps of `unit` months.
    pub fn fit(&self, unit: i32, factors: &[AgeFactor]) -> Result<FittedCurve, Note> {
        let mut used = Vec::new();
        let mut smoothed = Vec::new();
        let mut dropped = Vec::new();
        for (at, &own) in factors.iter().enumerate() {
            let replacement = self.smooth(factors, at);
            smoothed.extend(replacement);
            match replacement.unwrap_or(own) {
                factor if self.family.takes(factor.factor) => used.push(factor),
                _ => dropped.push(own),
            }
        }
        let name = self.family.name();
        let fewest = self.family.fewest_points(self.offset());
        if used.len() < fewest {
            let mut message = format!(
                "The {name} curve needs {fewest} factors above 1, and the ages fitted have {}.",
                used.len()
            );
            if !dropped.is_empty() {
                message += &format!(" These are 1 or less: {}.", AgeFactor::list(&dropped));
            }
            return Err(Note::new(Code::TooFewFactors, message));
        }
        let points: Vec<CurvePoint> = used.iter().map(|factor| factor.point(unit)).collect();
        let fit = CurveFit::new(self.family, self.offset(), unit, &points).ok_or_else(|| {
            let message = format!(
                "No {name} curve is defined at all of {}. Raise `fit_from`, or any `offset`.",
                AgeFactor::list(&used)
            );
            Note::new(Code::CurveUndefined, message)
        })?;
        let fitted = FittedCurve { fit, first_age: used[0].from, smoothed, dropped };
        fitted.require_decay(&used)?;
        Ok(fitted)
    }

    /// Section X: a factor of 1 or less becomes the geometric mean of those around it.
    fn smooth(&self, factors: &[AgeFactor], at: usize) -> Option<AgeFactor> {
        let terms = self.smoothing.filter(|_| !is_upward(factors[at].factor))?;
        let around = factors.get(at.checked_sub(terms / 2)?..=at + terms / 2)?;
        let is_whole = around.windows(2).all(|pair| pair[0].to == pair[1].from)
            && around.iter().all(|step| step.factor > 0.0);
        let product: f64 = around.iter().map(|step| step.factor).product();
        is_whole.then(|| AgeFactor { factor: product.powf(1.0 / terms as f64), ..factors[at] })
    }
}

impl FittedCurve {
    pub fn time(&self, age: Age) -> f64 {
        f64::from(age) / f64::from(self.fit.unit)
    }

    pub fn between(&self, from: Age, to: Age) -> f64 {
        self.fit.curve.between(self.time(from), self.time(to))
    }

    /// All development after `age`, or `None` if the curve diverges.
    pub fn beyond(&self, age: Age) -> Option<f64> {
        self.fit.curve.beyond(self.time(age))
    }

    /// Skips a curve whose factors grow with age. It was fitted to `used`.
    pub fn require_decay(&self, used: &[AgeFactor]) -> Result<(), Note> {
        if self.fit.curve.decays() {
            return Ok(());
        }
        let message = format!(
            "The {} curve does not fall towards 1 through the factors for {}.",
            self.fit.family.name(),
            AgeFactor::list(used)
        );
        Err(Note::new(Code::CurveDoesNotDecay, message))
    }
}

/// Skips a curve that is undefined between two ages, or whose `factor` there is absurd.
pub fn require_bounded(factor: f64, from: Age, to: Age) -> Result<(), Note> {
    if factor.is_nan() {
        let message = format!("The curve is not defined at every age from {from} to {to} months.");
        return Err(Note::new(Code::CurveUndefined, message));
    }
    if factor > LARGEST_FACTOR {
        let message = format!(
            "From {from} months on, the curve multiplies losses by more than {}. End it sooner, \
             or choose another.",
            words::grouped(LARGEST_FACTOR, 0)
        );
        return Err(Note::new(Code::CurveExplodes, message));
    }
    Ok(())
}
