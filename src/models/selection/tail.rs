//! Development past the data.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::calendar::Age;
use crate::error::Invalid;
use crate::scalar::NumberOr;

/// A factor to ultimate.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TailSettings {
    factor: f64,
    /// The age from which the factor runs. The default is the oldest observed age.
    from_age: Option<Age>,
}

/// A factor from the oldest observed age to ultimate, or a block that names its own age.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(transparent)]
pub struct Tail(NumberOr<f64, TailSettings>);

impl Tail {
    fn settings(&self) -> TailSettings {
        match self.0 {
            NumberOr::Number(factor) => TailSettings { factor, from_age: None },
            NumberOr::Other(settings) => settings,
        }
    }

    pub fn check(&self) -> Result<(), Invalid> {
        let factor = self.factor();
        Invalid::unless(
            factor > 0.0 && factor.is_finite(),
            "tail",
            "the factor must be a positive number",
        )
    }

    pub fn factor(&self) -> f64 {
        self.settings().factor
    }

    pub fn start(&self) -> Option<Age> {
        self.settings().from_age
    }

    /// The part of the tail between two ages, if it is paid from `start` to `end` at a rate that
    /// falls evenly to zero.
    pub fn between(&self, start: Age, end: Age, from: Age, to: Age) -> f64 {
        let left =
            |age: Age| (f64::from(end - age) / f64::from(end - start)).clamp(0.0, 1.0).powi(2);
        self.factor().powf(left(from) - left(to))
    }
}
