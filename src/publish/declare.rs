//! The machinery behind [`super::tables`]: a declared row type gives a table's schema and docs.

use std::sync::Arc;

use arrow_array::builder::{
    BooleanBuilder, Date32Builder, Float64Builder, Int32Builder, Int64Builder, StringBuilder,
    TimestampMicrosecondBuilder,
};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use jiff::Timestamp;
use runoff_core::calendar::{Age, Day};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Boolean,
    Int32,
    Int64,
    Float64,
    Utf8,
    Date32,
    Timestamp,
}

pub struct Column {
    pub name: &'static str,
    pub kind: Type,
    pub doc: &'static str,
}

pub struct Table {
    pub name: &'static str,
    pub doc: &'static str,
    pub columns: &'static [Column],
}

impl Table {
    pub fn schema(&self) -> SchemaRef {
        let field = |column: &Column| {
            let kind = match column.kind {
                Type::Boolean => DataType::Boolean,
                Type::Int32 => DataType::Int32,
                Type::Int64 => DataType::Int64,
                Type::Float64 => DataType::Float64,
                Type::Utf8 => DataType::Utf8,
                Type::Date32 => DataType::Date32,
                Type::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
            };
            Field::new(column.name, kind, true)
        };
        Arc::new(Schema::new(self.columns.iter().map(field).collect::<Vec<_>>()))
    }
}

/// A Rust type that a column can hold.
pub trait ColumnValue: Sized {
    const TYPE: Type;
    type Builder;

    fn builder() -> Self::Builder;
    fn append(value: Option<Self>, builder: &mut Self::Builder);
}

macro_rules! value {
    ($rust:ty, $kind:ident, $builder:ty, $new:expr, $convert:expr) => {
        impl ColumnValue for $rust {
            const TYPE: Type = Type::$kind;
            type Builder = $builder;

            fn builder() -> $builder {
                $new
            }

            #[inline]
            fn append(value: Option<Self>, builder: &mut $builder) {
                builder.append_option(value.and_then($convert));
            }
        }
    };
}

value!(bool, Boolean, BooleanBuilder, BooleanBuilder::with_capacity(0), Some);
value!(i32, Int32, Int32Builder, Int32Builder::with_capacity(0), Some);
value!(Age, Int32, Int32Builder, Int32Builder::with_capacity(0), |age| Some(age.months()));
value!(u64, Int64, Int64Builder, Int64Builder::with_capacity(0), |count| i64::try_from(count).ok());
// No NaN or infinity is ever published, and adding zero turns a negative zero into a plain one.
value!(f64, Float64, Float64Builder, Float64Builder::with_capacity(0), |x| x
    .is_finite()
    .then_some(x + 0.0));
value!(&str, Utf8, StringBuilder, StringBuilder::with_capacity(0, 0), Some);
value!(Day, Date32, Date32Builder, Date32Builder::with_capacity(0), |day| Some(day.epoch_days()));
value!(
    Timestamp,
    Timestamp,
    TimestampMicrosecondBuilder,
    TimestampMicrosecondBuilder::with_capacity(0).with_timezone("UTC"),
    |time| Some(time.as_microsecond())
);

impl<T: ColumnValue> ColumnValue for Option<T> {
    const TYPE: Type = T::TYPE;
    type Builder = T::Builder;

    fn builder() -> T::Builder {
        T::builder()
    }

    #[inline]
    fn append(value: Option<Self>, builder: &mut T::Builder) {
        T::append(value.flatten(), builder);
    }
}

/// Some rows of one table.
pub struct Sheet {
    pub table: &'static Table,
    pub rows: RecordBatch,
}

impl Sheet {
    pub fn new(table: &'static Table, schema: &SchemaRef, columns: Vec<ArrayRef>) -> Self {
        let rows = RecordBatch::try_new(schema.clone(), columns);
        Self { table, rows: rows.expect("schema and columns come from one declaration") }
    }
}

/// Declares tables. Each gets a row type, whose `sheet` collects the rows that it is handed.
macro_rules! tables {
    ($($(#[doc = $doc:literal])+ $name:literal $row:ident {
        $($(#[doc = $column_doc:literal])+ $column:ident: $type:ty,)+
    })+) => {
        pub const ALL: &[&Table] = &[$($row::TABLE),+];

        $(
            $(#[doc = $doc])+
            pub struct $row<'a> {
                $($(#[doc = $column_doc])+ pub $column: $type,)+
            }

            impl<'a> $row<'a> {
                pub const TABLE: &'static Table = &Table {
                    name: $name,
                    doc: concat!($($doc),+),
                    columns: &[$(Column {
                        name: stringify!($column),
                        kind: <$type as ColumnValue>::TYPE,
                        doc: concat!($($column_doc),+),
                    }),+],
                };

                pub fn sheet(fill: impl FnOnce(&mut dyn FnMut($row<'_>))) -> Sheet {
                    static SCHEMA: std::sync::LazyLock<arrow_schema::SchemaRef> =
                        std::sync::LazyLock::new(|| $row::TABLE.schema());
                    $(let mut $column = <$type as ColumnValue>::builder();)+
                    fill(&mut |row| {
                        $(ColumnValue::append(Some(row.$column), &mut $column);)+
                    });
                    Sheet::new(Self::TABLE, &SCHEMA, vec![$(std::sync::Arc::new($column.finish())),+])
                }
            }
        )+
    };
}

pub(super) use tables;
