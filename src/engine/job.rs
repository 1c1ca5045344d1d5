//! A segment with everything that fitting it needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use runoff_core::development::credibility::{Peer, Peers};
use runoff_core::estimate::{Fit, Status};
use runoff_core::suite::{Assumptions, Surroundings};
use runoff_core::triangle::Segment;

use crate::config::Pipeline;
use crate::error::{Error, Result};
use crate::ingest::Extract;
use crate::publish::LineKey;
use crate::words;

pub struct Job<'a> {
    pub segment: &'a Segment,
    pub key: LineKey,
    pub assumptions: Arc<Assumptions>,
    pub ends_line: bool,
    peers: Arc<Peers<'a>>,
    /// The segment's place in the extract, and so among the peers.
    pub place: usize,
}

impl<'a> Job<'a> {
    /// The segments in the order in which their lines' files are written.
    pub fn all(pipeline: &Pipeline, extract: &'a Extract) -> Result<Vec<Self>> {
        let segments = &extract.segments;
        let mut resolved = BTreeMap::<Vec<usize>, Arc<Assumptions>>::new();
        let mut assumptions = Vec::new();
        for segment in segments {
            let levels = pipeline.plan.levels_of(&segment.key);
            if !resolved.contains_key(&levels) {
                let own = pipeline.plan.assumptions(&levels)?;
                require_lenders(&own, segments)?;
                resolved.insert(levels.clone(), Arc::new(own));
            }
            assumptions.push(resolved[&levels].clone());
        }

        let peer = |(segment, own): (&'a Segment, &Arc<Assumptions>)| Peer {
            segment,
            selections: own.selections(),
        };
        let peers = segments.iter().zip(&assumptions).map(peer).collect();
        let peers = Arc::new(Peers::new(pipeline.calendar, extract.valuation, peers));
        let job = |(place, assumptions): (usize, Arc<Assumptions>)| {
            let segment = &segments[place];
            let ends_line =
                segments.get(place + 1).is_none_or(|next| next.key.line != segment.key.line);
            let key = LineKey::of(&segment.key.line);
            Self { segment, key, assumptions, ends_line, peers: peers.clone(), place }
        };
        let mut jobs: Vec<Self> = assumptions.into_iter().enumerate().map(job).collect();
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
            peers: &self.peers,
            place: self.place,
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

/// A line that `borrow` names must be in the data, or the setting would do nothing.
fn require_lenders(assumptions: &Assumptions, segments: &[Segment]) -> Result<()> {
    for member in &assumptions.members {
        let Some(lender) = member.model.lender() else { continue };
        let lines: BTreeSet<&str> = segments.iter().map(|segment| &*segment.key.line).collect();
        if !lines.contains(lender) {
            return Err(Error::Run(format!(
                "`{}` borrows from the line `{lender}`, which is not in the data; the lines are {}",
                member.name,
                words::choices(lender, lines.iter().copied())
            )));
        }
    }
    Ok(())
}
