//! The same payments give the same results however they are stored.

use arrow_array::types::Int8Type;
use arrow_array::*;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::payments::{PAYMENTS, book, columns, columns_with, epoch_days, payment, project};
use crate::support::{Project, Rows, Run};

fn results(run: Run) -> (Vec<Rows>, String) {
    let tables = ["triangles", "reconciliation", "reserves", "ranges"].map(|name| run.table(name));
    (tables.into(), run.table("runs").one().text("input_fingerprint"))
}

#[test]
fn order_files_codecs_and_threads_change_nothing() {
    let mut payments = book(2_000);
    let pipeline = format!("{PAYMENTS}segment_by: [state]");
    let expected = results(project(&payments).try_run(&pipeline, &["--threads", "1"]));
    payments.sort_by_key(|p| p.cents);
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::LZ4,
        Compression::LZ4_RAW,
        Compression::ZSTD(Default::default()),
    ];
    let project = Project::new();
    for (at, (part, codec)) in
        payments.chunks(payments.len().div_ceil(codecs.len())).zip(codecs).enumerate()
    {
        let properties =
            WriterProperties::builder().set_compression(codec).set_dictionary_enabled(at % 2 == 0);
        project.write_parquet_with(
            &format!("data/{at}/part.parquet"),
            columns(part),
            properties.build(),
        );
    }
    project.write("data/_SUCCESS", "");
    project.write_parquet("data/_temporary/part.parquet", columns(&payments));
    for path in ["data", "data/*/*.parquet", "./data/**/*"] {
        let run = project
            .try_run(&pipeline.replace("payments.parquet", path), &["--threads", "5"])
            .exits(0);
        assert!(results(run) == expected, "{path}");
    }
}

#[test]
fn column_types_change_nothing() {
    let payments = book(300);
    let expected = results(project(&payments).run(PAYMENTS));
    let noon = || payments.iter().map(|p| i64::from(epoch_days(p.loss)) * 86_400 + 43_200);
    let cents = Decimal128Array::from_iter_values(payments.iter().map(|p| p.cents.into()));
    let lines = || payments.iter().map(|p| p.line);
    for columns in [
        columns_with(&payments, "amount", cents.clone().with_precision_and_scale(12, 2).unwrap()),
        columns_with(
            &payments,
            "amount",
            cents
                .unary::<_, types::Decimal128Type>(|x| x * 10_000_000)
                .with_precision_and_scale(38, 9)
                .unwrap(),
        ),
        columns_with(
            &payments,
            "loss",
            TimestampNanosecondArray::from_iter_values(noon().map(|s| s * 1_000_000_000)),
        ),
        columns_with(
            &payments,
            "loss",
            TimestampSecondArray::from_iter_values(noon()).with_timezone("UTC"),
        ),
        columns_with(
            &payments,
            "loss",
            Date64Array::from_iter_values(noon().map(|s| (s - 43_200) * 1_000)),
        ),
        columns_with(&payments, "line", LargeStringArray::from_iter_values(lines())),
        columns_with(&payments, "line", StringViewArray::from_iter_values(lines())),
        columns_with(&payments, "line", lines().collect::<DictionaryArray<Int8Type>>()),
    ] {
        let (project, kind) = (Project::new(), columns.last().unwrap().1.data_type().clone());
        project.write_parquet("payments.parquet", columns);
        assert!(results(project.run(PAYMENTS)) == expected, "{kind}");
    }
}

#[test]
fn sums_past_64_bits_stay_exact() {
    let mut payments = vec![payment(1, "2020-01-01", "2020-02-01", 2_000_000_000); 30_000];
    payments.push(payment(1, "2020-01-01", "2020-02-01", -60_000_000_000_000));
    payments.push(payment(1, "2020-01-01", "2020-02-01", 7));
    let run = project(&payments).try_run(PAYMENTS, &[]);
    assert_eq!(run.table("triangles").one().number("cumulative"), 7.0);
}

#[test]
fn a_null_line_or_segment_value_is_a_segment_of_its_own() {
    let payments = book(300);
    let states =
        payments.iter().map(|p| (p.state == "north").then_some("a/b")).collect::<StringArray>();
    let mut columns = columns_with(&payments, "state", states);
    columns[1].1 = std::sync::Arc::new(
        payments.iter().map(|p| (p.line == "home").then_some(7)).collect::<Int32Array>(),
    );
    let project = Project::new();
    project.write_parquet("payments.parquet", columns);
    let segments = project.run(&format!("{PAYMENTS}segment_by: [state]")).table("segments");
    assert_eq!(segments.texts("line"), ["7", "7", "(missing)", "(missing)"]);
    assert_eq!(segments.with("line", "7").texts("segment"), ["(missing)", r"a\/b"]);
    assert_eq!(segments.with("line", "7").texts("value"), ["(missing)", "a/b"]);
}
