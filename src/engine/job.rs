//! A segment with everything that fitting it needs.

use std::collections::BTreeMap;
use std::sync::Arc;

use runoff_core::estimate::{Fit, Status};
use runoff_core::suite::{Assumptions, Surroundings};
use runoff_core::triangle::{Pool, Segment};

use crate::config::Pipeline;
use crate::error::Result;
use crate::ingest::Extract;
use crate::publish::LineKey;

pub struct Job<'a> {
    pub segment: &'a Segment,
    pub key: LineKey,
    pub assumptions: Arc<Assumptions>,
    pub ends_line: bool,
    pools: [Arc<Pool<'a>>; 2],
}

impl<'a> Job<'a> {
    /// The segments in the order in which their lines' files are written.
    pub fn all(pipeline: &Pipeline, extract: &'a Extract) -> Result<Vec<Self>> {
        let mut resolved = BTreeMap::<Vec<usize>, Arc<Assumptions>>::new();
        let mut jobs = Vec::new();
        let portfolio = Arc::new(Pool::new("portfolio", &extract.segments));
        for line in extract.segments.chunk_by(|a, b| a.key.line == b.key.line) {
            let pools = [Arc::new(Pool::new("line", line)), portfolio.clone()];
            for (at, segment) in line.iter().enumerate() {
                let levels = pipeline.plan.levels_of(&segment.key);
                if !resolved.contains_key(&levels) {
                    resolved.insert(levels.clone(), Arc::new(pipeline.plan.assumptions(&levels)?));
                }

                jobs.push(Self {
                    segment,
                    key: LineKey::of(&segment.key.line),
                    assumptions: resolved[&levels].clone(),
                    ends_line: at + 1 == line.len(),
                    pools: pools.clone(),
                });
            }
        }
        jobs.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(jobs)
    }

    pub fn fit(
        &self,
        assumptions: &Assumptions,
        pipeline: &Pipeline,
        extract: &Extract,
    ) -> Vec<Fit> {
        let surroundings = Surroundings {
            calendar: pipeline.calendar,
            valuation: extract.valuation,
            ranges: &pipeline.ranges,
            pools: [&*self.pools[0], &*self.pools[1]],
        };
        let fits = assumptions.fit(self.segment, surroundings);
        for (member, fit) in
            assumptions.members.iter().zip(&fits).filter(|(_, fit)| fit.status == Status::Failed)
        {
            tracing::error!(
                segment = self.segment.key.title(),
                model = member.name,
                cause = fit.notes[0].message,
                "a fit failed"
            );
        }
        fits
    }
}
