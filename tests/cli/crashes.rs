//! Kills, failed writes and rival runs leave whole runs only.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::process::{Child, Command, Stdio};

use crate::payments::{PAYMENTS, book, columns, project};
use crate::support::{Project, parquet_files};

fn prepared(more: &str) -> Project {
    let project = project(&book(300));
    project.write(
        "pipeline.yaml",
        format!(
            "{}models: [mack]\nranges: {{draws: 100}}",
            PAYMENTS.replace("{path: out}", &format!("{{path: out{more}}}"))
        ),
    );
    project
}

fn start(project: &Project) -> Child {
    project
        .runoff(&["run", "pipeline.yaml", "--force"])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// For each run id in the tables: whether it is committed, and how many files it has.
fn runs(project: &Project) -> BTreeMap<String, (bool, usize)> {
    let mut runs = BTreeMap::<String, (bool, usize)>::new();
    for file in parquet_files(&project.path("out")) {
        let parts: Vec<_> = file
            .strip_prefix(project.path("out"))
            .unwrap()
            .iter()
            .map(|part| part.to_str().unwrap().to_owned())
            .collect();
        if !parts[0].starts_with('_') {
            let run = runs.entry(parts[2].clone()).or_default();
            *run = (run.0 || parts[0] == "runs", run.1 + 1);
        }
    }
    runs
}

/// Waits until the child's log has a line with `words`.
fn await_log(child: &mut Child, words: &str) {
    use std::io::BufRead;
    let mut lines = std::io::BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains(words)), "no `{words}` in the log");
}

#[test]
fn a_kill_at_any_point_leaves_whole_runs_and_the_next_run_clears_the_rest() {
    let project = prepared(", keep_runs: 2");
    project.command(&["run", "pipeline.yaml"]).exits(0);
    let whole = runs(&project).into_values().next().unwrap();
    let tables: Vec<_> = fs::read_dir(project.path("out"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    let entries =
        |folder: &std::path::Path| walkdir::WalkDir::new(folder).max_depth(2).into_iter().count();
    let mut halves = 0;
    // Each run is killed as soon as one folder changes: while staging, between moves, after the
    // commit, or while older runs are removed.
    for watched in tables.iter().cycle().take(2 * tables.len()) {
        let (before, mut child) = (entries(watched), start(&project));
        while entries(watched) == before && child.try_wait().unwrap().is_none() {}
        child.kill().and_then(|()| child.wait()).unwrap();
        let left = runs(&project);
        assert!(
            left.values().any(|run| run.0) && left.values().all(|run| !run.0 || *run == whole),
            "{left:?}"
        );
        halves += usize::from(fs::read_dir(project.path("out/_staging")).unwrap().next().is_some());
        let run = project.command(&["run", "pipeline.yaml", "--force"]).exits(0);
        assert_eq!(runs(&project).into_values().collect::<Vec<_>>(), [whole; 2]);
        assert_eq!(run.table("reserves").with("level", "portfolio").0.len(), 2);
        assert_eq!(fs::read_dir(project.path("out/_staging")).unwrap().count(), 0);
    }
    assert!(halves > 0, "no kill fell within a run");
}

#[test]
fn a_write_that_fails_at_any_size_publishes_nothing() {
    let project = prepared("");
    project.command(&["run", "pipeline.yaml"]).exits(0);
    let before = runs(&project);
    for blocks in [0, 1, 2, 4, 6, 8] {
        let script =
            format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run pipeline.yaml --force");
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_runoff")])
            .current_dir(project.path(""))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(
            runs(&project) == before && parquet_files(&project.path("out/_staging")).is_empty()
        );
    }
    project.command(&["run", "pipeline.yaml", "--force"]).exits(0);
}

fn locked(project: &Project) -> File {
    project.write("out/_lock", "");
    let lock = File::open(project.path("out/_lock")).unwrap();
    lock.lock().unwrap();
    lock
}

#[test]
fn rival_runs_take_turns_and_sigterm_stops_one() {
    let project = prepared("");
    let lock = locked(&project);
    let mut children: Vec<Child> = (0..3).map(|_| start(&project)).collect();
    children.iter_mut().for_each(|child| await_log(child, "waiting for another run"));
    Command::new("sh").args(["-c", &format!("kill -TERM {}", children[0].id())]).status().unwrap();
    assert_eq!(children[0].wait().unwrap().code(), Some(143));
    drop(lock);
    assert!(children[1..].iter_mut().all(|child| child.wait().unwrap().success()));
    let left: Vec<_> = runs(&project).into_values().collect();
    assert!(left.len() == 2 && left[0] == left[1] && left[0].0);
}

#[test]
fn input_that_changes_after_it_is_opened_is_noticed() {
    let project = prepared("");
    let (lock, mut child) = (locked(&project), start(&project));
    await_log(&mut child, "waiting for another run");
    project.write_parquet("payments.parquet", columns(&book(301)));
    drop(lock);
    await_log(&mut child, "changed while it was being read");
    assert!(child.wait().unwrap().code() == Some(2) && runs(&project).is_empty());
}
