//! `source.query`, run by Polars' streaming engine into a temporary file that is read like any other.

mod joins;
mod spool;

use std::path::Path;
use std::sync::{Arc, Mutex};

use joins::Joins;
use polars::io::HiveOptions;
use polars::io::utils::file::Writable;
use polars::prelude::{
    DslPlan, Engine, FileWriteFormat, LazyFrame, ParquetCompression, ParquetWriteOptions,
    PolarsResult, ScanArgsParquet, ScanSources, SinkDestination, SinkTarget, SpecialEq,
    StatisticsOptions, UnifiedSinkArgs, col,
};
use polars::sql::SQLContext;
use runoff_core::note::{Code, Note};
use spool::spool;

use super::{InputTable, Wanted};
use crate::config::{Action, Query, Source};
use crate::error::{Context, Result};
use crate::formats::text;
use crate::storage::Object;
use crate::{sql_engine, storage};

const RESULT: &str = "the result of source.query";
/// With a few columns, this many rows take about 500 MB.
const HELD_ROWS: u64 = 4_000_000;

pub fn run(source: &Source, query: &Query, wanted: Wanted) -> Result<InputTable> {
    let failure = |cause| query.setting.error(sql_engine::reason(&cause));
    let mut frames = Vec::new();
    let mut notices = Vec::new();
    let mut file_count = 0;
    let is_key =
        |name: &str| source.keys.all().any(|key| text::folded(&key.name) == text::folded(name));
    let others = query.tables.iter().map(|(name, location)| (name.as_str(), location));
    for (name, location) in [(query.own_name, &source.location)].into_iter().chain(others) {
        let (table, file) =
            spool(location, &query.setting, |name| name_in(query, &wanted, name), is_key)?;
        notices.extend(table.notices());
        file_count += table.file_count;
        frames.push((name, Arc::<[_]>::from([file]), table.prepare(u64::MAX)?.rows));
    }
    let result = storage::scratch()?;
    let target = result.try_clone().on(&std::env::temp_dir(), "open a temporary file")?;
    let changes = sql_engine::with_deep_stack(|| {
        let mut context = SQLContext::new();
        for (name, file, _) in &frames {
            let hive_options = HiveOptions { enabled: Some(false), ..HiveOptions::new_enabled() };
            let arguments = ScanArgsParquet { hive_options, ..ScanArgsParquet::default() };
            let frame =
                LazyFrame::scan_parquet_sources(ScanSources::Files(file.clone()), arguments);
            context.register(name, frame.map_err(failure)?);
        }
        let mut rows = context.execute(&query.sql).map_err(failure)?;
        let reads = |plan: &DslPlan, file: &Arc<[_]>| {
            plan.into_iter().any(|step| {
                matches!(step, DslPlan::Scan { sources: ScanSources::Files(own), .. } if Arc::ptr_eq(own, file))
            })
        };
        let is_own = |plan: &DslPlan| reads(plan, &frames[0].1);
        let rows_of = |plan: &DslPlan| {
            let read = frames.iter().filter(|(_, file, _)| reads(plan, file));
            read.map(|(.., rows)| *rows).max().unwrap_or(0)
        };
        if !is_own(&rows.logical_plan) {
            let message =
                format!("must read the table `{}`, which is `source.path`", query.own_name);
            return Err(query.setting.error(message));
        }
        joins::refuse_unsound(&rows.logical_plan).map_err(|cause| query.setting.error(cause))?;
        let names = rows.collect_schema().map_err(failure)?;
        let names: Vec<&str> = names.iter_names().map(|name| name.as_str()).collect();
        let needed = wanted.layout(Path::new(RESULT), &names, |_| None)?.columns;
        let needed = (0..names.len()).filter(|at| needed.iter().any(|(own, _)| own == at));
        let joins = Joins { rows_of: &rows_of, held_rows: HELD_ROWS };
        let changes = joins.audit(&rows.logical_plan, is_own).map_err(failure)?;
        joins.bound(&mut rows.logical_plan);
        let rows = rows.select(needed.map(|at| col(names[at])).collect::<Vec<_>>());
        write(rows, target).map_err(failure).map(|()| changes)
    })?;
    for change in changes {
        let finding = format!("join in `source.query` {change} of `{}`", query.own_name);
        match query.on_join_change {
            Action::Warn => notices.push(Note::new(Code::JoinChangesRows, format!("A {finding}."))),
            Action::Stop => {
                return Err(query.setting.error(format!(
                    "a {finding}. Each row should match exactly one: mend the other table, or use a \
                     left join or a filter. If it is meant, set `source.on_join_change: warn`"
                )));
            }
        }
    }
    let object = Object::of_scratch(Path::new(RESULT), result)?;
    let table = InputTable::of_files(&source.location, RESULT.into(), &[object], wanted)?;
    Ok(InputTable { notices, file_count, ..table })
}

/// The name by which the query knows a column, unless the result cannot depend on that column.
fn name_in(query: &Query, wanted: &Wanted, name: &str) -> Option<String> {
    let sql = &query.sql;
    let folded = text::folded(name);
    let name = text::trimmed(name);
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
