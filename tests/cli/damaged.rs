//! Files that are cut off, corrupt or past a limit are refused, in little memory.

use std::io::{Cursor, Write};
use std::process::Command;

use bytes::Bytes;
use parquet::file::metadata::ParquetMetaDataReader;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::payments::{PAYMENTS, book, project};
use crate::saved::{gzip, workbook};
use crate::support::{CELLS, Project, Run};

/// A run that may allocate 1 GB.
fn capped(project: &Project, pipeline: &str) -> Run {
    project.write("pipeline.yaml", format!("{pipeline}models: [chain_ladder]"));
    let mut shell = Command::new("sh");
    let script = "ulimit -d 1000000; exec \"$0\" run pipeline.yaml --threads 2";
    project.start(shell.args(["-c", script, env!("CARGO_BIN_EXE_runoff")]))
}

#[track_caller]
fn refuses(bytes: impl AsRef<[u8]>, words: &str) {
    let project = Project::new();
    project.write("cells.csv", bytes);
    let stderr = capped(&project, CELLS).exits(2).stderr;
    assert!(stderr.contains("cells.csv") && stderr.contains(words), "{stderr}");
}

#[test]
fn damage_ends_in_a_message_and_never_in_a_crash() {
    let (payments, mut rng) = (book(60), Xoshiro256PlusPlus::seed_from_u64(1));
    let (project, pipeline) = (project(&payments), PAYMENTS.replace("payments.parquet", "file"));
    let rows =
        payments.iter().map(|p| format!("{},{},{},{}\n", p.line, p.loss, p.paid_on, p.cents));
    let text = format!("line,loss,paid_on,amount\n{}", rows.collect::<String>());
    let parquet = std::fs::read(project.path("payments.parquet")).unwrap();
    for (whole, has_checksum) in
        [(parquet, false), (gzip(text.as_bytes()), true), (workbook(&payments, &["a"]), true)]
    {
        project.write("file", &whole);
        let paid = |run: &Run| {
            run.stdout.lines().find(|line| line.starts_with("Portfolio")).map(str::to_owned)
        };
        let expected = paid(&capped(&project, &pipeline).exits(0));
        for round in 0..40 {
            let (mut bytes, at) = (whole.clone(), rng.random_range(1..whole.len()));
            let is_cut = round % 4 == 0;
            if is_cut {
                bytes.truncate(at)
            } else {
                bytes[at] ^= rng.random_range(1..=255)
            }
            project.write("file", bytes);
            let _ = std::fs::remove_dir_all(project.path("out"));
            let run = capped(&project, &pipeline);
            let is_refused =
                run.code == 2 && run.stderr.contains("file") && !run.stderr.contains("internal");
            assert!(is_refused || (!is_cut && run.code < 2), "{round}: {}", run.stderr);
            assert!(is_refused || !has_checksum || paid(&run) == expected, "{round}");
        }
    }
}

#[test]
fn text_past_a_limit_is_refused() {
    let repeated = |piece: &str, times| {
        [gzip(b"origin,age,value\n"), gzip(piece.repeat(1 << 16).as_bytes()).repeat(times)].concat()
    };
    refuses(repeated("xxxxxxxxxxxxxxxx", 4_000), "row 2: is past the limit of 1 MB for a row");
    refuses(repeated("\n\n\n\n\n\n\n\n", 8_000), "limit on empty rows");
    refuses(repeated(",,1\n", 16_000), "limit of 10,000,000 rows");
    refuses(
        (0..=255).cycle().take(10_000).collect::<Vec<u8>>(),
        "is not Parquet, delimited text or an xlsx",
    );
}

#[test]
fn a_workbook_that_unpacks_past_a_limit_is_refused() {
    for (part, piece, words) in [
        ("xl/sharedStrings.xml", "<si/>", "64 MB for a workbook's text"),
        ("xl/worksheets/sheet1.xml", "xxxxx", "1 MB for a row"),
    ] {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        archive.start_file(part, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(piece.repeat(14 << 20).as_bytes()).unwrap();
        refuses(archive.finish().unwrap().into_inner(), words);
    }
}

#[test]
fn a_page_that_claims_gigabytes_is_refused() {
    let project = project(&book(60));
    let whole = std::fs::read(project.path("payments.parquet")).unwrap();
    let footer =
        ParquetMetaDataReader::new().parse_and_finish(&Bytes::from(whole.clone())).unwrap();
    let page = footer.row_group(0).column(1).dictionary_page_offset().unwrap() as usize;
    // In this header every number takes one byte, after the byte that names its field.
    for field in [3, 8] {
        let (at, mut bytes) = (page + field, whole.clone());
        bytes.splice(at..=at, *b"\xfe\xff\xff\xff\x0f");
        bytes.drain(page + 40..page + 44);
        project.write("payments.parquet", bytes);
        assert!(capped(&project, PAYMENTS).exits(2).stderr.contains("size is impossible"));
    }
}
