//! A setting whose value may differ from one step of development to another.

use serde::{Serialize, Serializer};

use crate::calendar::Age;

/// The steps that a value is for.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(untagged)]
pub enum Steps {
    /// Those whose middle is past `from`, and not past `to`. As the ages move with the valuation
    /// month, these stay the steps that lie mostly in the range.
    Between { from: Option<Age>, to: Option<Age> },
    /// The one that starts in this development period, counted from 1.
    Nth { step: i32, period_months: i32 },
}

impl Steps {
    fn hold(self, start: Age, end: Age) -> bool {
        match self {
            Self::Between { from, to } => {
                let is_past = |age: Age| start.months() + end.months() > 2 * age.months();
                from.is_none_or(is_past) && !to.is_some_and(is_past)
            }
            Self::Nth { step, period_months } => (start.months() - 1) / period_months + 1 == step,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct ByAge<T> {
    usual: T,
    /// Later ones prevail.
    exceptions: Vec<(Steps, T)>,
}

impl<T: Copy> ByAge<T> {
    pub fn always(usual: T) -> Self {
        Self { usual, exceptions: Vec::new() }
    }

    pub(super) fn except(&mut self, steps: Steps, value: T) {
        self.exceptions.push((steps, value));
    }

    /// The value for the step between two ages.
    pub fn at(&self, from: Age, to: Age) -> T {
        let exception = self.exceptions.iter().rfind(|(steps, _)| steps.hold(from, to));
        exception.map_or(self.usual, |&(_, value)| value)
    }

    /// Whether any of its values passes a test.
    pub fn any(&self, holds: impl Fn(T) -> bool) -> bool {
        holds(self.usual) || self.exceptions.iter().any(|&(_, value)| holds(value))
    }

    pub fn varies(&self) -> bool {
        !self.exceptions.is_empty()
    }
}

impl<T: Copy> ByAge<Option<T>> {
    pub fn is_unset(&self) -> bool {
        !self.any(|value| value.is_some())
    }
}

/// A setting that is the same at every age is written, and so hashed, as its value alone.
impl<T: Serialize> Serialize for ByAge<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Varying<'a, T> {
            usual: &'a T,
            by_age: &'a [(Steps, T)],
        }

        match &self.exceptions[..] {
            [] => self.usual.serialize(serializer),
            by_age => Varying { usual: &self.usual, by_age }.serialize(serializer),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_meet_share_out_the_steps_in_every_month_and_grain() {
        let between = |from: i32, to: i32| Steps::Between {
            from: Some(Age::new(from)),
            to: Some(Age::new(to)),
        };
        for period in [1, 3, 6, 12] {
            for first in 1..=period {
                let starts = || (first..100).step_by(period as usize);
                let held = |steps: Steps| {
                    let is_held = |&age: &i32| steps.hold(Age::new(age), Age::new(age + period));
                    starts().filter(is_held).collect::<Vec<_>>()
                };
                let apart = [held(between(12, 24)), held(between(24, 60))];
                assert_eq!(apart[0].len() as i32, 12 / period);
                assert_eq!(apart.concat(), held(between(12, 60)));
                assert_eq!(held(Steps::Nth { step: 2, period_months: period }), [first + period]);
            }
        }
    }
}
