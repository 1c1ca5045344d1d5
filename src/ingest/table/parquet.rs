//! Parquet files, read one row group at a time with text as dictionary keys.

use std::path::Path;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type;

use super::{BATCH_ROWS, Role, Rows, Wanted};
use crate::error::{Context, Error, Result, catch_panic};

const DAMAGED: &str = "read it as Parquet (is it cut off, damaged or in another format?)";

pub struct File {
    metadata: ArrowReaderMetadata,
    /// The file's columns to read, ascending.
    roots: Vec<usize>,
    /// For each wanted column, its place among `roots`.
    order: Vec<usize>,
}

impl File {
    pub fn open(path: &Path, wanted: &Wanted) -> Result<Self> {
        let file = std::fs::File::open(path).on(path, "open")?;
        let stored = guarded(path, || ArrowReaderMetadata::load(&file, ArrowReaderOptions::new()))?;
        let mut fields: Vec<Field> =
            stored.schema().fields().iter().map(|field| (**field).clone()).collect();
        let found = wanted
            .find(path, &fields.iter().map(|field| field.name().as_str()).collect::<Vec<_>>())?;
        for (&at, (column, role)) in found.iter().zip(&wanted.0) {
            let stored_type = stored.schema().field(at).data_type();
            let physical = &stored.parquet_schema().root_schema().get_fields()[at];
            let is_int96 = physical.is_primitive() && physical.get_physical_type() == Type::INT96;
            let decoded = decoded_type(stored_type, *role, is_int96).map_err(|expected| {
                let (file, name) = (path.display(), &column.name);
                column.setting.error(format!(
                    "column `{name}` of {file} has type {stored_type}; expected {expected}"
                ))
            })?;
            fields[at].set_data_type(decoded);
        }
        let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
        let metadata =
            guarded(path, || ArrowReaderMetadata::try_new(stored.metadata().clone(), options))?;
        let mut roots = found.clone();
        roots.sort_unstable();
        roots.dedup();
        let order = found.iter().map(|at| roots.partition_point(|root| root < at)).collect();
        Ok(Self { metadata, roots, order })
    }

    pub fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    pub fn rows(&self) -> u64 {
        self.rows_before(self.groups())
    }

    fn rows_before(&self, group: usize) -> u64 {
        let groups = &self.metadata.metadata().row_groups()[..group];
        groups.iter().fold(0, |rows, group| rows.saturating_add(group.num_rows().unsigned_abs()))
    }

    pub fn read(
        &self,
        path: &Path,
        group: usize,
        mut take: impl FnMut(Vec<ArrayRef>, Rows) -> Result<bool>,
    ) -> Result<bool> {
        // Each part opens the file anew, because handles that are cloned share one position.
        let file = std::fs::File::open(path).on(path, "open")?;
        let mask =
            ProjectionMask::roots(self.metadata.parquet_schema(), self.roots.iter().copied());
        let mut reader = guarded(path, || {
            ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone())
                .with_row_groups(vec![group])
                .with_projection(mask)
                .with_batch_size(BATCH_ROWS)
                .build()
        })?;
        let mut done = self.rows_before(group);
        while let Some(batch) = guarded(path, || reader.next().transpose())? {
            let columns = self.order.iter().map(|&at| batch.column(at).clone()).collect();
            if !take(columns, Rows::From(done + 1))? {
                return Ok(false);
            }
            done += batch.num_rows() as u64;
        }
        if done != self.rows_before(group + 1) {
            return Err(Error::file(
                path,
                "is damaged: a row group does not hold the rows that it declares",
            ));
        }
        Ok(true)
    }
}

/// Damaged bytes can make the decoder panic; that is bad input like any other.
fn guarded<T, E: std::fmt::Display>(
    path: &Path,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    catch_panic(decode).on(path, DAMAGED)?.on(path, DAMAGED)
}

/// The type to decode a column as, or what its role needs in words.
fn decoded_type(stored: &DataType, role: Role, is_int96: bool) -> Result<DataType, &'static str> {
    use DataType::*;
    use Role::{Claim, Date, Key, Number, Origin};
    match (stored, role) {
        (Dictionary(_, values), _) => decoded_type(values, role, is_int96),
        (Null, _) => Ok(Null),
        (Utf8 | LargeUtf8 | Utf8View, Key | Origin) => Ok(Dictionary(Int32.into(), Utf8.into())),
        (Utf8 | LargeUtf8 | Utf8View, Claim) => Ok(Utf8),
        (Boolean, Key)
        | (Float32 | Float64, Number | Origin)
        | (Date32 | Date64, Date | Origin) => Ok(stored.clone()),
        (integer, Key | Claim | Number | Origin) if integer.is_integer() => Ok(stored.clone()),
        (Decimal32(width, scale) | Decimal64(width, scale) | Decimal128(width, scale), _)
            if role == Number || (*scale == 0 && role != Date) =>
        {
            Ok(Decimal128(*width, *scale))
        }
        (Timestamp(unit, zone), Date | Origin) => match zone.as_deref() {
            // Nanoseconds would wrap a placeholder such as 9999-12-31 round to a plausible date.
            None | Some("UTC" | "Etc/UTC" | "+00:00" | "Z") => {
                Ok(Timestamp(if is_int96 { TimeUnit::Millisecond } else { *unit }, zone.clone()))
            }
            Some(_) => Err("a date, or a timestamp in UTC or without a time zone"),
        },
        (_, Key | Claim) => Err("text or an integer"),
        (_, Date) => Err("a date or a timestamp"),
        (_, Number) => Err("a float, an integer, or a decimal of up to 38 digits"),
        (_, Origin) => Err("text, a year or a date"),
    }
}
