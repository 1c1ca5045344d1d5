//! Filters on the source's rows, as written and as checked.

use runoff_core::calendar::Day;
use runoff_core::setting::{NumberOr, Text};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::node::Node;
use super::source::Column;
use crate::error::Result;

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Filter")]
pub struct FilterFile {
    column: Text,
    #[serde(rename = "in")]
    keep: Option<Vec<Text>>,
    not_in: Option<Vec<Text>>,
    /// The least number or date that is kept.
    min: Option<NumberOr<f64, Day>>,
    /// The greatest number or date that is kept.
    max: Option<NumberOr<f64, Day>>,
}

pub enum Test {
    Among { values: Vec<String>, keep: bool },
    Numbers { min: f64, max: f64 },
    Days { min: Day, max: Day },
}

pub struct Filter {
    pub column: Column,
    pub test: Test,
}

impl FilterFile {
    pub fn check(&self, node: &Node) -> Result<Filter> {
        use NumberOr::{Number, Other};
        let among = |values: &[Text], keep| Test::Among {
            values: values.iter().map(|v| v.0.clone()).collect(),
            keep,
        };
        let numbers = |min, max| Test::Numbers { min, max };
        let days = |min, max| Test::Days { min, max };
        let first = Day::from_epoch_days(i32::MIN);
        let last = Day::from_epoch_days(i32::MAX);
        let test = match (&self.keep, &self.not_in, self.min, self.max) {
            (Some(values), None, None, None) => among(values, true),
            (None, Some(values), None, None) => among(values, false),
            (None, None, Some(Number(min)), Some(Number(max))) if min <= max => numbers(min, max),
            (None, None, Some(Number(min)), None) => numbers(min, f64::INFINITY),
            (None, None, None, Some(Number(max))) => numbers(f64::NEG_INFINITY, max),
            (None, None, Some(Other(min)), Some(Other(max))) if min <= max => days(min, max),
            (None, None, Some(Other(min)), None) => days(min, last),
            (None, None, None, Some(Other(max))) => days(first, max),
            _ => {
                return Err(node.error(
                    "a filter takes `in`, or `not_in`, or `min` and `max`: both numbers or both \
                     dates, in that order, and either may be left out",
                ));
            }
        };
        Ok(Filter {
            column: Column { name: self.column.0.clone(), setting: node.get("column") },
            test,
        })
    }
}
