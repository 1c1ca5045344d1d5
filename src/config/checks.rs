//! The `checks` block of a pipeline file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::node::Node;
use crate::error::Result;

#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    /// Publish, with a warning.
    #[default]
    Warn,
    /// Publish nothing, and exit with 2.
    Stop,
}

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StaleCheck {
    /// How many days before the valuation date the data may end.
    pub days: u16,
    #[serde(default)]
    pub action: Action,
}

#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ShareCheck {
    /// The change that is allowed: 0.05 is 5%.
    pub share: f64,
    pub action: Action,
}

#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PlainCheck {
    pub action: Action,
}

/// A check that is left out is not made.
#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Checks {
    /// The share of the source's rows that may be set aside as bad.
    #[schemars(range(min = 0, max = 1))]
    pub max_rejected_share: f64,
    /// The latest payment is long before the valuation date.
    pub stale_data: Option<StaleCheck>,
    /// A line has fewer rows than in the last run.
    pub fall_in_rows: Option<ShareCheck>,
    /// A line has less paid than in the last run.
    pub fall_in_paid: Option<ShareCheck>,
    /// A line of the last run has no triangle.
    pub vanished_line: Option<PlainCheck>,
    /// A cell of the last run has changed, by a share of its cumulative.
    pub restated_cell: Option<ShareCheck>,
    /// The lead model's reserve for a line or the portfolio has moved since the last run.
    pub reserve_move: Option<ShareCheck>,
}

impl Checks {
    pub const NAMES: [&str; 6] = [
        "stale_data",
        "fall_in_rows",
        "fall_in_paid",
        "vanished_line",
        "restated_cell",
        "reserve_move",
    ];

    pub(super) fn check(self, node: &Node) -> Result<Self> {
        node.require(
            (0.0..=1.0).contains(&self.max_rejected_share),
            "max_rejected_share",
            "must be from 0 to 1",
        )?;
        for name in Self::NAMES {
            node.require(
                !node.value.get(name).is_some_and(serde_yaml::Value::is_null),
                name,
                "has no value; write `{}` for its defaults",
            )?;
            let share = node.get(name).get("share").parse::<Option<f64>>()?;
            node.get(name).require(
                share.is_none_or(|share| (0.0..=1.0).contains(&share)),
                "share",
                "must be from 0 to 1: write 5% as 0.05",
            )?;
        }
        Ok(self)
    }

    /// Turns the named checks from stops into warnings.
    pub fn accept(&mut self, names: &[String]) {
        let actions = [
            self.stale_data.as_mut().map(|check| &mut check.action),
            self.fall_in_rows.as_mut().map(|check| &mut check.action),
            self.fall_in_paid.as_mut().map(|check| &mut check.action),
            self.vanished_line.as_mut().map(|check| &mut check.action),
            self.restated_cell.as_mut().map(|check| &mut check.action),
            self.reserve_move.as_mut().map(|check| &mut check.action),
        ];
        let named = Self::NAMES
            .into_iter()
            .zip(actions)
            .filter(|(name, _)| names.iter().any(|given| given == name));
        named.filter_map(|(_, action)| action).for_each(|action| *action = Action::Warn);
    }
}
