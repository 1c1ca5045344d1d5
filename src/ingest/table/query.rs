//! `source.query`, run by Polars' streaming engine into a temporary file that is read like any other.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use polars::io::HiveOptions;
use polars::io::utils::file::Writable;
use polars::prelude::{
    DataFrame, DslPlan, Engine, FileWriteFormat, JoinType, LazyFrame, ParquetCompression,
    ParquetWriteOptions, PlanCallback, PolarsResult, ScanArgsParquet, ScanSources, SinkDestination,
    SinkTarget, SpecialEq, StatisticsOptions, UnifiedSinkArgs, col,
};
use polars::sql::SQLContext;

use super::spool::spool;
use super::{Table, Wanted};
use crate::config::{Action, Query, Source};
use crate::error::{Context, Note, Result};
use crate::formats::text;
use crate::storage::{self, Object};
use crate::{sql_engine, words};

const RESULT: &str = "the result of source.query";
/// The column that numbers the rows going into a join.
const ROW: &str = "_runoff_row";

pub fn run(source: &Source, query: &Query, wanted: Wanted) -> Result<Table> {
    let failure = |cause| query.setting.error(sql_engine::reason(&cause));
    let (mut frames, mut notices, mut file_count) = (Vec::new(), Vec::new(), 0);
    let others = query.tables.iter().map(|(name, location)| (name.as_str(), location));
    for (name, location) in [(query.own_name, &source.location)].into_iter().chain(others) {
        let (table, file) = spool(location, &query.setting, |name| name_in(query, &wanted, name))?;
        notices.extend(table.notices());
        file_count += table.file_count;
        frames.push((name, Arc::<[_]>::from([file])));
    }
    let result = storage::scratch()?;
    let target = result.try_clone().on(&std::env::temp_dir(), "open a temporary file")?;
    let changes = sql_engine::with_deep_stack(|| {
        let mut context = SQLContext::new();
        for (name, file) in &frames {
            let hive_options = HiveOptions { enabled: Some(false), ..HiveOptions::new_enabled() };
            let arguments = ScanArgsParquet { hive_options, ..ScanArgsParquet::default() };
            let frame =
                LazyFrame::scan_parquet_sources(ScanSources::Files(file.clone()), arguments);
            context.register(name, frame.map_err(failure)?);
        }
        let mut rows = context.execute(&query.sql).map_err(failure)?;
        let is_own = |plan: &DslPlan| {
            plan.into_iter().any(|step| {
                matches!(step, DslPlan::Scan { sources: ScanSources::Files(files), .. }
                    if Arc::ptr_eq(files, &frames[0].1))
            })
        };
        if !is_own(&rows.logical_plan) {
            let message =
                format!("must read the table `{}`, which is `source.path`", query.own_name);
            return Err(query.setting.error(message));
        }
        let names = rows.collect_schema().map_err(failure)?;
        let names: Vec<&str> = names.iter_names().map(|name| name.as_str()).collect();
        let needed = wanted.layout(Path::new(RESULT), &names, |_| true)?.columns;
        let needed = (0..names.len()).filter(|at| needed.iter().any(|(own, _)| own == at));
        let changes = audit(&rows.logical_plan, is_own).map_err(failure)?;
        let rows = rows.select(needed.map(|at| col(names[at])).collect::<Vec<_>>());
        write(rows, target).map_err(failure).map(|()| changes)
    })?;
    for change in changes {
        let finding = format!("join in `source.query` {change} of `{}`", query.own_name);
        match query.on_join_change {
            Action::Warn => notices.push(Note::new("join_changes_rows", format!("A {finding}."))),
            Action::Stop => {
                return Err(query.setting.error(format!(
                    "a {finding}. Each row should match exactly one: mend the other table, or use a \
                     left join or a filter. If it is meant, set `source.on_join_change: warn`"
                )));
            }
        }
    }
    let object = Object::of_scratch(Path::new(RESULT), result)?;
    let table = Table::of_files(&source.location, RESULT.into(), &[object], wanted)?;
    Ok(Table { notices, file_count, ..table })
}

/// The name by which the query knows a column, unless the result cannot depend on that column.
fn name_in(query: &Query, wanted: &Wanted, name: &str) -> Option<String> {
    let (sql, name, folded) = (&query.sql, text::trimmed(name), text::folded(name));
    let bare = sql.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words = bare.chain(sql.split(['"', '`']).skip(1).step_by(2));
    let has = |word: &str| words.clone().any(|own| own.eq_ignore_ascii_case(word));
    if words.clone().any(|word| word == name) {
        return Some(name.into());
    }
    let spelt = words.clone().find(|word| text::folded(word) == folded);
    let compares_whole_rows =
        ["distinct", "natural", "union", "except", "intersect", "columns", "all"]
            .into_iter()
            .any(has);
    let is_wanted = wanted.wants.iter().any(|want| text::folded(&want.column.name) == folded);
    let is_implied = (sql.contains('*') && (is_wanted || compares_whole_rows)) || has("natural");
    spelt.or(is_implied.then_some(name)).map(str::to_owned)
}

/// What each join does to the rows on the side that comes from the source's own table.
fn audit(plan: &DslPlan, is_own: impl Fn(&DslPlan) -> bool) -> PolarsResult<Vec<String>> {
    let mut changes = Vec::new();
    for step in plan {
        let mut join = step.clone();
        let DslPlan::Join { input_left, input_right, options, .. } = &mut join else { continue };
        // These two are filters, and `where ... in (select ...)` is planned as one.
        if matches!(options.args.how, JoinType::Semi | JoinType::Anti) {
            continue;
        }
        let Some(side) = [input_left, input_right].into_iter().find(|side| is_own(side)) else {
            continue;
        };
        let before = LazyFrame::from((**side).clone()).with_row_index(ROW, None);
        *side = Arc::new(before.logical_plan.clone());
        let ((rows, _), (kept, copies)) = (tally(before)?, tally(join.into())?);
        let (dropped, extra) = (rows - kept, copies - kept);
        let all = words::count(rows, "row");
        let count = |number: usize| words::grouped(number as f64, 0);
        changes.extend((dropped > 0).then(|| format!("drops {} of the {all}", count(dropped))));
        changes.extend(
            (extra > 0).then(|| format!("multiplies rows, adding {} to the {all}", count(extra))),
        );
    }
    Ok(changes)
}

/// How many different numbers [`ROW`] has, and how many in all. It takes one bit for each.
fn tally(rows: LazyFrame) -> PolarsResult<(usize, usize)> {
    let state = Arc::new(Mutex::new((Vec::<u64>::new(), 0)));
    let shared = state.clone();
    let mark = PlanCallback::new(move |batch: DataFrame| {
        let (seen, all) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        for row in batch.column(ROW)?.idx()?.iter().flatten().map(|row| row as usize) {
            seen.resize(seen.len().max(row / 64 + 1), 0);
            seen[row / 64] |= 1 << (row % 64);
            *all += 1;
        }
        Ok(false)
    });
    rows.select([col(ROW)])
        .sink_batches(mark, false, None)?
        .collect_with_engine(Engine::Streaming)?;
    let (seen, all) = &*state.lock().unwrap_or_else(PoisonError::into_inner);
    Ok((seen.iter().map(|bits| bits.count_ones() as usize).sum(), *all))
}

fn write(rows: LazyFrame, file: std::fs::File) -> PolarsResult<()> {
    let target = SinkTarget::Dyn(SpecialEq::new(Arc::new(Mutex::new(Some(Writable::Local(file))))));
    let options = ParquetWriteOptions {
        compression: ParquetCompression::Snappy,
        statistics: StatisticsOptions::empty(),
        ..ParquetWriteOptions::default()
    };
    let arguments = UnifiedSinkArgs { maintain_order: false, ..UnifiedSinkArgs::default() };
    rows.sink(
        SinkDestination::File { target },
        FileWriteFormat::Parquet(options.into()),
        arguments,
    )?
    .collect_with_engine(Engine::Streaming)
    .map(drop)
}
