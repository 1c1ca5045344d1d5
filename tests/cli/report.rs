//! `runoff report`. What a browser and a spreadsheet make of its files is tested in `tests/interop`.

use std::fs::{self, File};
use std::path::PathBuf;

use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

use crate::support::{CELLS, Project, parquet_files};

fn published() -> Project {
    let project = Project::with_cells("mack/raa.csv");
    project.run(CELLS);
    project
}

/// The paths that the command prints.
#[track_caller]
fn report(project: &Project, more: &[&str]) -> Vec<PathBuf> {
    let run = project.command(&[&["report", "pipeline.yaml"], more].concat()).exits(0);
    run.stdout.lines().map(|path| project.path(path)).collect()
}

/// What a page says of its run and its places.
fn contents(page: &str) -> Value {
    let (_, rest) = page.split_once(r#"id="contents">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn run_of(project: &Project, more: &[&str]) -> Value {
    contents(&fs::read_to_string(&report(project, more)[0]).unwrap())["run"].take()
}

#[test]
fn the_same_page_is_rebuilt_from_the_tables_alone() {
    let project = published();
    let paths = report(&project, &[]);
    assert_eq!(paths.len(), 1);
    let first = fs::read_to_string(&paths[0]).unwrap();
    assert!(first.contains("default-src 'none'") && first.ends_with("</html>\n"));

    fs::remove_file(project.path("cells.csv")).unwrap();
    fs::remove_dir_all(project.path("out/_reports")).unwrap();
    let again = report(&project, &["--xlsx", "--threads", "1"]);
    assert_eq!(again, [paths[0].clone(), paths[0].with_extension("xlsx")]);
    assert!(fs::read_to_string(&again[0]).unwrap() == first);
    assert!(fs::read(&again[1]).unwrap().starts_with(b"PK"));
    assert_eq!(fs::read_dir(project.path("out/_staging")).unwrap().count(), 0);
    let permissions = |path: &PathBuf| fs::metadata(path).unwrap().permissions();
    for path in &again {
        assert_eq!(permissions(path), permissions(&project.path("pipeline.yaml")));
    }
}

#[test]
fn a_run_is_chosen_by_date_or_by_id() {
    let project = published();
    project.command(&["run", "pipeline.yaml", "--valuation-date", "1989-12-31"]).exits(0);
    assert_eq!(run_of(&project, &[])["valuation_date"], "1990-12-31");
    let earlier = run_of(&project, &["--valuation-date", "1989-12-31"]);
    assert_eq!(earlier["valuation_date"], "1989-12-31");

    fs::rename(project.path("out"), project.path("moved")).unwrap();
    let id = earlier["run_id"].as_str().unwrap();
    assert_eq!(run_of(&project, &["--run", id, "--output", "moved"]), earlier);
    let refused = project.command(&["report", "pipeline.yaml", "--run", id]).exits(2);
    assert!(refused.stderr.contains("has no run") && !project.path("out").exists());
}

#[test]
fn a_run_without_later_tables_and_columns_is_read() {
    let project = published();
    for table in ["analysis_of_change", "actual_vs_expected", "risk_measures"] {
        fs::remove_dir_all(project.path("out").join(table)).unwrap();
    }
    let path = &parquet_files(&project.path("out/runs"))[0];
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
    let row = reader.build().unwrap().next().unwrap().unwrap();
    let earlier = Vec::from_iter(0..row.schema().index_of("headline_model").unwrap());
    let row = row.project(&earlier).unwrap();
    let mut writer = ArrowWriter::try_new(File::create(path).unwrap(), row.schema(), None).unwrap();
    writer.write(&row).unwrap();
    writer.close().unwrap();

    let run = run_of(&project, &["--xlsx"]);
    assert_eq!(run["headline_model"], "chain_ladder");
    assert!(run["previous_valuation_date"].is_null());
}

#[test]
fn a_damaged_table_is_an_error_and_leaves_the_earlier_page() {
    let project = published();
    let page = &report(&project, &[])[0];
    let before = fs::read(page).unwrap();
    fs::write(&parquet_files(&project.path("out/ranges"))[0], "damaged").unwrap();
    let refused = project.command(&["report", "pipeline.yaml"]).exits(2);
    assert!(refused.stderr.contains("ranges") && fs::read(page).unwrap() == before);
}

#[test]
fn a_name_cannot_end_the_element_that_holds_it() {
    let (project, name) = (Project::new(), "</script><!--<script>");
    let cells = ["2020,12,1", "2020,24,2", "2021,12,3"].map(|cell| format!("{name},{cell}\n"));
    project.write("cells.csv", format!("line,origin,age,value\n{}", cells.concat()));
    project.run(&CELLS.replace("{origin:", "{line: line, origin:"));
    let page = fs::read_to_string(&report(&project, &[])[0]).unwrap();
    assert!(!page.contains("<!--"));
    assert_eq!(contents(&page)["places"][1][0], name);
}
