//! The checks that warn or stop a run, against the calendar and against the last run.

use std::collections::{BTreeMap, BTreeSet};

use runoff_core::note::{Code, Note};
use runoff_core::triangle::{Layer, Measure};

use super::{Results, previous};
use crate::config::{Action, Pipeline, ShareCheck};
use crate::error::{Error, Result};
use crate::ingest::{Bucket, Extract, Input, Reading};
use crate::publish::tables::{Reconciliation, Reserves, Triangles};
use crate::publish::{Run, Store};
use crate::words;
use crate::words::grouped;

pub struct Guard<'a> {
    pipeline: &'a Pipeline,
    store: &'a Store,
    /// The pipeline's latest run of this valuation date or an earlier one.
    last: Option<&'a Run>,
    pub notices: Vec<Note>,
}

impl<'a> Guard<'a> {
    pub fn new(
        pipeline: &'a Pipeline,
        store: &'a Store,
        last: Option<&'a Run>,
        notices: Vec<Note>,
    ) -> Self {
        Self { pipeline, store, last, notices }
    }

    pub fn log(&self) {
        self.notices.iter().for_each(|note| {
            tracing::warn!(reason = note.code.name(), "{}", words::printable(&note.message))
        });
    }

    /// Acts on a check's findings, if it has any.
    fn act(
        &mut self,
        check: Code,
        action: Action,
        what: &str,
        findings: Vec<String>,
    ) -> Result<()> {
        let message = format!("{what}: {}.", words::list(&findings));
        match action {
            _ if findings.is_empty() => {}
            Action::Warn => self.notices.push(Note::new(check, message)),
            Action::Stop => {
                return Err(Error::Run(format!(
                    "the check `{check}` stopped the run. {message} If that is right, run again with --accept {check}."
                )));
            }
        }
        Ok(())
    }

    pub fn freshness(&mut self, extract: &Extract) -> Result<()> {
        let Some(check) = self.pipeline.checks.stale_data else { return Ok(()) };
        let gap = extract.valuation.day().epoch_days() - extract.latest_day.epoch_days();
        let finding = format!(
            "it ends on {}, {} before {}",
            extract.latest_day,
            words::count(gap.max(0) as usize, "day"),
            extract.valuation
        );
        self.act(
            Code::StaleData,
            check.action,
            "The data is stale",
            Vec::from_iter((gap > check.days.into()).then_some(finding)),
        )
    }

    pub fn input(&mut self, input: &Input, extract: &Extract) -> Result<()> {
        let (Some(last), checks) = (self.last, self.pipeline.checks) else { return Ok(()) };
        // Rows move out of triangles as `history_starts` cuts other cells, so those count as kept.
        let is_kept = |bucket: &str| {
            [Bucket::InTriangles, Bucket::BeforeHistory].iter().any(|kept| kept.name() == bucket)
        };
        let (mut before, mut lines) = (BTreeMap::<String, [f64; 2]>::new(), BTreeSet::new());
        self.store.read(
            Reconciliation::TABLE.name,
            &last.key,
            &["line", "measure", "bucket", "rows", "amount"],
            |row| {
                let (line, bucket, rows) = (
                    row.text(0).unwrap_or_default(),
                    row.text(2).unwrap_or_default(),
                    row.integer(3).unwrap_or(0),
                );
                if row.text(1) == Some("paid") && is_kept(bucket) && rows > 0 {
                    let sums = before.entry(line.to_owned()).or_default();
                    *sums = [sums[0] + rows as f64, sums[1] + row.number(4).unwrap_or(0.0)];
                    lines.extend((bucket == Bucket::InTriangles.name()).then(|| line.to_owned()));
                }
            },
        )?;
        let since = |what: &str| format!("{what} since run {}", last.key.id);
        if let Some(check) = checks.vanished_line {
            extract.segments.iter().for_each(|segment| _ = lines.remove(&segment.key.line));
            self.act(
                Code::VanishedLine,
                check.action,
                &since("Lines have vanished"),
                lines.into_iter().collect(),
            )?;
        }
        let now = |line: &String| {
            let kept =
                extract.ledgers.get(line).into_iter().flat_map(|ledger| {
                    [ledger[Bucket::InTriangles], ledger[Bucket::BeforeHistory]]
                });
            kept.fold([0.0; 2], |sums, tally| {
                [sums[0] + tally.rows as f64, sums[1] + tally.amounts[Measure::Paid].to_f64()]
            })
        };
        let falls = [
            (Code::FallInRows, checks.fall_in_rows, "The rows have fallen"),
            (Code::FallInPaid, checks.fall_in_paid, "The amount paid has fallen"),
        ];
        for (at, (name, check, what)) in falls.into_iter().enumerate() {
            let Some(ShareCheck { share, action }) = check else { continue };
            let fallen =
                before.iter().filter(|(line, was)| was[at] - now(line)[at] > share * was[at].abs());
            self.act(
                name,
                action,
                &since(what),
                fallen.map(|(line, was)| moved(line, was[at], now(line)[at])).collect(),
            )?;
        }
        if let Some(check) = checks.restated_cell {
            let cells = self.restated(input, extract, last, check.share)?;
            self.act(Code::RestatedCell, check.action, &since("Past cells have changed"), cells)?;
        }
        Ok(())
    }

    /// The last run's cells that today's data, read as of that run's date, gives otherwise.
    fn restated(
        &self,
        input: &Input,
        extract: &Extract,
        last: &Run,
        share: f64,
    ) -> Result<Vec<String>> {
        let (calendar, valuation) = (self.pipeline.calendar, last.key.valuation);
        let again = (valuation != extract.valuation)
            .then(|| input.segments(Reading::as_of(valuation)))
            .transpose()?;
        let segments: BTreeMap<_, _> = again
            .as_ref()
            .unwrap_or(&extract.segments)
            .iter()
            .map(|segment| (previous::key(segment), segment))
            .collect();
        let (mut current, mut findings) = ((Default::default(), None), Vec::new());
        let columns = [
            "line",
            "segment",
            "measure",
            "origin_start",
            "age_months",
            "incremental",
            "cumulative",
            "origin",
        ];
        self.store.read(Triangles::TABLE.name, &last.key, &columns, |row| {
            let [line, segment, measure, origin] =
                [0, 1, 2, 7].map(|at| row.text(at).unwrap_or_default());
            let ((own_line, own_segment), _): &((String, String), _) = &current;
            if (line, segment) != (own_line, own_segment) {
                let key = (line.to_owned(), segment.to_owned());
                let losses = segments
                    .get(&key)
                    .map(|segment| segment.triangles(calendar, valuation, Layer::Capped));
                current = (key, losses);
            }
            let (Some(measure), Some(was)) = (
                Measure::ALL.into_iter().find(|own| own.name() == measure),
                row.number(5).or(row.number(6)),
            ) else {
                return;
            };
            let cell = || {
                let triangle = current.1.as_ref()?.get(measure)?;
                let cells = &triangle.rows[triangle
                    .rows
                    .binary_search_by_key(&row.day(3), |cells| {
                        Some(cells.origin.start().first_day())
                    })
                    .ok()?];
                let column = triangle
                    .ages
                    .binary_search_by_key(&row.integer(4)?, |age| age.months().into())
                    .ok()?;
                if row.number(5).is_some() {
                    cells.incremental[column]
                } else {
                    cells.cumulative[column]
                }
                .value()
            };
            let is = cell().unwrap_or(0.0);
            if (is - was).abs() > share * row.number(6).unwrap_or(was).abs() {
                let name = format!(
                    "{line} ({segment}) {} for {origin} at {} months",
                    measure.name(),
                    row.integer(4).unwrap_or(0)
                );
                findings.push(moved(&name, was, is));
            }
        })?;
        Ok(findings)
    }

    pub fn reserves(&mut self, results: &Results) -> Result<()> {
        let Some((last, check)) = self.last.zip(self.pipeline.checks.reserve_move) else {
            return Ok(());
        };
        let ((model, name), mut findings) = (self.pipeline.plan.lead(), Vec::new());
        self.store.read(
            Reserves::TABLE.name,
            &last.key,
            &["model", "segment", "line", "reserve"],
            |row| {
                let Some(was) =
                    row.number(3).filter(|_| row.text(0) == Some(name) && row.text(1).is_none())
                else {
                    return;
                };
                let title = row.text(2).unwrap_or("the portfolio");
                match results
                    .figures
                    .get(&(row.text(2).map(str::to_owned), None))
                    .and_then(|figures| figures[model])
                {
                    Some(figure) if (figure.reserve - was).abs() <= check.share * was.abs() => {}
                    Some(figure) => findings.push(moved(title, was, figure.reserve)),
                    None => findings.push(format!("{title} from {} to no total", grouped(was, 0))),
                }
            },
        )?;
        self.act(
            Code::ReserveMove,
            check.action,
            &format!("The reserve of `{name}` has moved since run {}", last.key.id),
            findings,
        )
    }
}

fn moved(name: &str, was: f64, is: f64) -> String {
    let decimals = if (was - is).abs() < 1.0 { 2 } else { 0 };
    format!("{name} from {} to {}", grouped(was, decimals), grouped(is, decimals))
}
