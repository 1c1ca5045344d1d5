//! The views in Polars, and a statement run over them.
//!
//! A view is a list of runs, so only their files are opened: never those of a run that did not
//! finish, nor of one that commits while the query runs.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use polars::io::HiveOptions;
use polars::prelude::{
    DataFrame, DataType, Engine, IntoLazy, LazyFrame, NULL, PlRefPath, PolarsError, PolarsResult,
    ScanArgsParquet, Schema, TimeUnit, TimeZone, UnionArgs, col, concat, lit,
};
use polars::sql::SQLContext;
use tempfile::TempDir;

use super::answer::{Column, Kind};
use super::views::{Field, LINE_KEY, PIPELINE, RUN_ID, RunFilter, SqlView, VALUATION_DATE};
use crate::error::{Context, Error, Result};
use crate::publish::tables::{Backtests, Runs};
use crate::publish::{RunKey, Store, Type};
use crate::storage::Object;
use crate::{sql_engine, storage};

/// The column in which a scan gives each row's file.
const PATH: &str = "_path";

/// Pipelines' names, each with the key of one of its runs, backtests or bookings.
type Keys = BTreeSet<(String, RunKey)>;

pub fn execute(output: &Path, pipeline: &str, sql: &str) -> Result<Vec<Column>> {
    sql_engine::with_deep_stack(|| answer(output, pipeline, sql))
}

fn answer(output: &Path, pipeline: &str, sql: &str) -> Result<Vec<Column>> {
    // Polars would read a leading `~` or a scheme in a relative path as something else.
    let root = if storage::is_remote(output) {
        output.into()
    } else {
        output.canonicalize().on(output, "read")?
    };
    let store = Store::at(&root);
    let copies = OnceCell::new();
    let catalog = Catalog::read(&store)?;
    if !catalog.has_results_of(pipeline) {
        return Err(Error::file(output, format!("has no run of the pipeline `{pipeline}`")));
    }
    let lowered = sql.to_lowercase();
    let words: BTreeSet<_> = lowered.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let mut context = SQLContext::new();
    for view in SqlView::all() {
        let schema: Schema =
            view.fields().iter().map(|field| (field.name.into(), data_type(field.kind))).collect();
        let mut parts = Vec::new();
        // A statement cannot read a view that it does not name, so that one needs no files.
        if words.contains(view.name().as_str()) {
            for (pipeline, key) in catalog.keys(view) {
                parts.extend(scan(&store, view, &pipeline, &key, &copies)?);
            }
        }
        if parts.is_empty() {
            parts.push(DataFrame::empty_with_schema(&schema).lazy());
        }
        context.register(&view.name(), concat(parts, UnionArgs::default()).map_err(failure)?);
    }
    let answer = context
        .execute(sql)
        .and_then(|plan| plan.collect_with_engine(Engine::Streaming))
        .map_err(failure)?;
    answer.unwrap_single().columns().iter().map(spelled).collect()
}

/// What the output folder held when the query began.
struct Catalog {
    /// By the name of the table that lists them.
    committed: BTreeMap<&'static str, Keys>,
    booked: Keys,
}

impl Catalog {
    fn read(store: &Store) -> Result<Self> {
        let tables: BTreeSet<_> =
            SqlView::all().into_iter().map(|view| view.register().table.name).collect();
        let mut committed = BTreeMap::new();
        for table in tables {
            let mut keys = Keys::new();
            for key in store.keys(table)? {
                let mut pipelines = BTreeSet::new();
                store.read(table, &key, &[PIPELINE], |row| {
                    pipelines.extend(row.text(0).map(str::to_owned));
                })?;
                keys.extend(pipelines.into_iter().map(|pipeline| (pipeline, key.clone())));
            }
            committed.insert(table, keys);
        }
        let pipelines: BTreeSet<_> =
            committed[Runs::TABLE.name].iter().map(|(pipeline, _)| pipeline).collect();
        let mut booked = Keys::new();
        for pipeline in pipelines {
            let runs = store.runs(pipeline)?.into_iter().filter(|run| run.is_booked);
            booked.extend(runs.map(|run| (pipeline.clone(), run.key)));
        }
        Ok(Self { committed, booked })
    }

    fn has_results_of(&self, pipeline: &str) -> bool {
        let mut keys =
            self.committed[Runs::TABLE.name].union(&self.committed[Backtests::TABLE.name]);
        keys.any(|(name, _)| name == pipeline)
    }

    fn keys(&self, view: SqlView) -> Keys {
        let committed = &self.committed[view.register().table.name];
        match view.scope {
            RunFilter::Committed => committed.clone(),
            RunFilter::Latest => {
                let mut latest = BTreeMap::new();
                for entry @ (pipeline, key) in committed {
                    latest.insert((pipeline, key.valuation), entry);
                }
                latest.into_values().cloned().collect()
            }
            RunFilter::Booked => self.booked.clone(),
        }
    }
}

/// One run's rows in the view's columns, or nothing if its release had no such table.
fn scan(
    store: &Store,
    view: SqlView,
    pipeline: &str,
    key: &RunKey,
    copies: &OnceCell<TempDir>,
) -> Result<Option<LazyFrame>> {
    let files = store.files(view.table.name, key)?;
    if files.is_empty() {
        return Ok(None);
    }
    let folder = store.folder(view.table.name, key);
    let paths = files.iter().map(|file| on_disk(file, copies)).collect::<Result<Vec<_>>>()?;
    let paths: PolarsResult<Vec<_>> = paths.into_iter().map(PlRefPath::try_from_pathbuf).collect();
    let arguments = ScanArgsParquet {
        glob: false,
        hive_options: HiveOptions { enabled: Some(false), ..HiveOptions::new_enabled() },
        include_file_paths: Some(PATH.into()),
        ..ScanArgsParquet::default()
    };
    let mut rows = paths
        .and_then(|paths| LazyFrame::scan_parquet_files(paths.into(), arguments))
        .on(&folder, "read")?;
    let stored = rows.collect_schema().on(&folder, "read")?;
    let column = |field: &Field| {
        let value = match field.name {
            PIPELINE => lit(pipeline),
            VALUATION_DATE => lit(key.valuation.day().epoch_days()),
            RUN_ID => lit(key.id.as_str()),
            LINE_KEY => col(PATH).str().extract(lit(r"line_key=([^/\\]*)[/\\][^/\\]*$"), 1),
            name if stored.contains(name) => col(name),
            _ => lit(NULL),
        };
        value.strict_cast(data_type(field.kind)).alias(field.name)
    };
    // Constants are added as columns first: selected alone, they would make one row.
    let fields = view.fields();
    let rows = rows.with_columns(fields.iter().map(column).collect::<Vec<_>>());
    Ok(Some(rows.select(fields.iter().map(|field| col(field.name)).collect::<Vec<_>>())))
}

/// A file's own path, or that of a copy, so that Polars needs no client and no credentials of its own.
fn on_disk(file: &Object, copies: &OnceCell<TempDir>) -> Result<PathBuf> {
    if !storage::is_remote(&file.path) {
        return Ok(file.path.clone());
    }
    let folder = match copies.get() {
        Some(folder) => folder,
        None => tempfile::tempdir()
            .map(|made| copies.get_or_init(|| made))
            .on(&std::env::temp_dir(), "write in")?,
    };
    let copy = folder.path().join(file.path.iter().skip(1).collect::<PathBuf>());
    let mut bytes = file.stream()?;
    let made = fs::create_dir_all(copy.parent().unwrap_or(folder.path()));
    made.and_then(|()| io::copy(&mut bytes, &mut fs::File::create(&copy)?))
        .on(&file.path, "copy")?;
    Ok(copy)
}

fn data_type(kind: Type) -> DataType {
    match kind {
        Type::Boolean => DataType::Boolean,
        Type::Int32 => DataType::Int32,
        Type::Int64 => DataType::Int64,
        Type::Float64 => DataType::Float64,
        Type::Utf8 => DataType::String,
        Type::Date32 => DataType::Date,
        Type::Timestamp => DataType::Datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)),
    }
}

/// A column's values as text that loses nothing.
fn spelled(column: &polars::prelude::Column) -> Result<Column> {
    let name = column.name().to_string();
    let given = column.dtype();
    if given.is_nested() {
        return Err(Error::Run(format!(
            "cannot print the column `{name}`, of type {given}; select single values"
        )));
    }
    let kind = match given {
        _ if given.is_float() => Kind::Float,
        _ if given.is_integer() || given.is_decimal() => Kind::Exact,
        _ => Kind::Text,
    };
    let text = column.strict_cast(&DataType::String).map_err(failure)?;
    let values = text.str().map_err(failure)?.iter().map(|value| value.map(str::to_owned));
    Ok(Column { name, kind, values: values.collect() })
}

fn failure(cause: PolarsError) -> Error {
    Error::Run(sql_engine::reason(&cause))
}
