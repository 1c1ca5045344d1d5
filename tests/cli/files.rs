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
        columns_with(
            &payments,
            "loss",
            StringArray::from_iter_values(payments.iter().map(|p| p.loss.to_string())),
        ),
        columns_with(
            &payments,
            "loss",
            Int32Array::from_iter_values(
                payments.iter().map(|p| p.loss.strftime("%Y%m%d").to_string().parse().unwrap()),
            ),
        ),
        columns_with(
            &payments,
            "loss",
            TimestampMillisecondArray::from_iter_values(noon().map(|s| (s - 22 * 3_600) * 1_000))
                .with_timezone("+10:00"),
        ),
        columns_with(
            &payments,
            "amount",
            StringArray::from_iter_values(
                payments.iter().map(|p| format!("{:.2}", p.cents as f64 / 100.0)),
            ),
        ),
        columns_with(
            &payments,
            "amount",
            Decimal256Array::from_iter_values(
                payments.iter().map(|p| (i128::from(p.cents) * 10_i128.pow(28)).into()),
            )
            .with_precision_and_scale(76, 30)
            .unwrap(),
        ),
        columns_with(&payments, "line", BinaryArray::from_iter_values(lines())),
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

#[test]
fn folders_stand_for_columns() {
    let (payments, project) = (book(300), Project::new());
    for (line, folder) in
        [("motor", "Line=a%2Fb %C3%BC"), ("home", "Line=__HIVE_DEFAULT_PARTITION__")]
    {
        let own: Vec<_> = payments.iter().filter(|p| p.line == line).cloned().collect();
        let mut columns = columns(&own);
        columns.retain(|(name, _)| *name != "line");
        project.write_parquet(&format!("data/_day=1/{folder}/part-0"), columns);
        project.write(&format!("data/_day=1/{folder}/part-0.crc"), "checksum");
    }
    project.write_parquet(
        "data/none.parquet",
        vec![("other", std::sync::Arc::new(NullArray::new(0)))],
    );
    let run = project.run(&PAYMENTS.replace("payments.parquet", "data"));
    for (line, name) in [("motor", "a/b ü"), ("home", "(missing)")] {
        let rows = payments.iter().filter(|p| p.line == line).count();
        assert_eq!(run.table("reconciliation").with("line", name).sum("rows"), rows as f64);
    }
}

#[test]
fn an_instant_gets_its_date_in_the_declared_zone() {
    // Midnight of 1 January 2020 in Sydney, as Spark stores it.
    let midnight = TimestampSecondArray::from(vec![1_577_797_200]).with_timezone("UTC");
    let project = Project::new();
    let payments = [payment(1, "2020-01-01", "2020-06-01", 5)];
    project.write_parquet("payments.parquet", columns_with(&payments, "loss", midnight));
    let run = project.try_run(PAYMENTS, &[]);
    assert!(
        run.stderr.contains("`source.time_zone`")
            && run.table("triangles").texts("origin")[0] == "2019"
    );
    let run = project.try_run(&format!("{PAYMENTS}  time_zone: Australia/Sydney"), &[]);
    assert!(
        !run.stderr.contains("time_zone") && run.table("triangles").texts("origin") == ["2020"]
    );
    project.refuses(
        &format!("{PAYMENTS}  time_zone: Sydney"),
        &["source.time_zone", "not a time zone"],
    );
}
