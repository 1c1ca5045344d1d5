//! A query's table as one temporary Parquet file with plain types.
//!
//! So a query sees what a run would: any format, in any place, with its dates and numbers read.

use std::fs::File;
use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray,
};
use arrow_schema::{DataType, Field, Schema};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use runoff_core::note::{Code, Note};

use crate::config::{Location, Node};
use crate::error::{Context, Result};
use crate::ingest::ledger::Fault;
use crate::ingest::table::{Batch, InputTable, Kind, Role, Wanted, profile};
use crate::ingest::value::Value;
use crate::storage;

/// Polars holds several row groups at once.
const GROUP_ROWS: usize = 1 << 17;

/// `name_of` gives each column that is needed the name that it is to have. A column of text that
/// `is_key` stays text, because the codes 1.1 and 1.10 are one number.
pub fn spool(
    location: &Location,
    setting: &Node,
    name_of: impl Fn(&str) -> Option<String>,
    is_key: impl Fn(&str) -> bool,
) -> Result<(InputTable, File)> {
    let mut columns = profile(location, setting, |name| name_of(name).is_some())?;
    for (_, kind) in
        columns.iter_mut().filter(|(own, kind)| *kind == Kind::Number && is_key(&own.name))
    {
        *kind = Kind::Words;
    }
    let role = |kind| match kind {
        Kind::Flag => Role::Key,
        Kind::Number => Role::Number,
        Kind::Date => Role::Date,
        _ => Role::Claim,
    };
    let wanted = Wanted::of(columns.iter().map(|(column, kind)| (column.clone(), role(*kind))));
    let table = InputTable::open(location, wanted)?;
    let folder = std::env::temp_dir();
    let fields = columns.iter().map(|(column, kind)| {
        Field::new(name_of(&column.name).unwrap_or(column.name.clone()), data_type(*kind), true)
    });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_max_row_group_row_count(Some(GROUP_ROWS));
    let writer =
        ArrowWriter::try_new(storage::scratch()?, schema.clone(), Some(properties.build()));
    let mut writer = writer.on(&folder, "write a temporary file")?;
    table.read_all(u64::MAX, |batch| {
        let plain = columns.iter().enumerate().map(|(at, (_, kind))| plain(batch, at, *kind));
        let plain = plain.collect::<Result<_, _>>().map_err(|fault| fault.error(&table, ""))?;
        let rows = RecordBatch::try_new(schema.clone(), plain).on(&table.path, "read")?;
        writer.write(&rows).on(&folder, "write a temporary file").map(|()| true)
    })?;
    table.check_unchanged()?;
    Ok((table, writer.into_inner().on(&folder, "write a temporary file")?))
}

fn data_type(kind: Kind) -> DataType {
    match kind {
        Kind::Flag => DataType::Boolean,
        Kind::Integer => DataType::Int64,
        Kind::Number => DataType::Float64,
        Kind::Date => DataType::Date32,
        Kind::Empty | Kind::Text | Kind::Words => DataType::Utf8,
    }
}

fn plain(batch: &Batch, column: usize, kind: Kind) -> Result<ArrayRef, Fault> {
    fn each<'a, T, A: Array + FromIterator<Option<T>> + 'static>(
        (batch, column): (&'a Batch, usize),
        read: impl Fn(Value<'a>) -> Option<T>,
    ) -> Result<ArrayRef, Fault> {
        let one = |row| match batch.value(column, row) {
            Value::Null => Ok(None),
            value => read(value).map(Some).ok_or_else(|| {
                let note =
                    Note::new(Code::BadValue, "it is not of the kind of the rest of its column");
                Fault::at(batch, row, column, note)
            }),
        };
        Ok(Arc::new((0..batch.len()).map(one).collect::<Result<A, _>>()?))
    }
    let array = &batch.columns[column];
    let place = (batch, column);
    match kind {
        Kind::Empty | Kind::Text | Kind::Words => {
            each::<_, StringArray>(place, |value| Some(value.key()))
        }
        _ if *array.data_type() == data_type(kind) && array.null_count() == 0 => Ok(array.clone()),
        Kind::Flag => each::<_, BooleanArray>(place, |value| value.key().parse::<bool>().ok()),
        Kind::Integer => each::<_, Int64Array>(place, |value| match value {
            Value::Decimal(digits, 0) => i64::try_from(digits).ok(),
            other => other.key().parse().ok(),
        }),
        Kind::Number => each::<_, Float64Array>(place, Value::number),
        Kind::Date => {
            each::<_, Date32Array>(place, |value| Some(value.any_day().ok()?.epoch_days()))
        }
    }
}
