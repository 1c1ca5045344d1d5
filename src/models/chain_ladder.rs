//! The chain ladder: each origin's latest cumulative times the selected factors.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::Pattern;
use super::{Case, Estimate, Method, Model};
use crate::error::Note;

/// A point estimate from the selected factors.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
pub struct ChainLadder {}

impl Method for ChainLadder {
    const NAME: &'static str = "chain_ladder";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors", "tail"];
}

impl Model for ChainLadder {
    fn fit(&self, case: &Case) -> Result<Estimate, Note> {
        let pattern = Pattern::select(case)?;
        pattern.estimate(case, &pattern.forecast(), pattern.factors())
    }
}
