//! Each paper's pipeline gives its headline table.

use crate::support::{Project, Run, assert_close, repository};

fn run(paper: &str) -> Run {
    let pipeline = repository(&format!("pipelines/papers/{paper}.yaml"));
    Project::new().command(&["run", pipeline.to_str().unwrap(), "--output", "out"]).exits(0)
}

#[test]
fn angus_gives_the_1993_cohort_at_year_32() {
    let cells = run("angus").table("projections").with("model", "angus_regression");
    let cell = cells.with("origin", "1993").with("age_months", "384").one();
    // The printed interval used normal quantiles, which moves its ends by 2 in 10,000.
    for (column, printed) in [("lower", 337_587.0), ("median", 367_455.0), ("upper", 399_965.0)] {
        assert_close(cell.number(column), printed, 4e-4);
    }
}

#[test]
fn hayne_gives_exhibit_7_and_the_q_q_points() {
    let run = run("hayne");
    let factor = run
        .table("factors")
        .with("model", "independent")
        .with("kind", "to_ultimate")
        .with("age_months", "12")
        .one();
    assert_eq!(
        ["lower", "upper"].map(|end| format!("{:.3}", factor.number(end))),
        ["1.926", "2.161"]
    );
    let mut points = run.table("residuals").with("model", "independent").0;
    points.retain(|row| row.text("residual") != "null");
    let lowest =
        points.iter().min_by(|a, b| a.number("residual").total_cmp(&b.number("residual"))).unwrap();
    assert_close(lowest.number("normal_score"), -1.868, 1e-3); // Blom's lowest score of 20.
}

#[test]
fn the_papers_models_run_on_the_demo_at_every_grain() {
    let project = Project::new();
    project
        .command(&["demo", ".", "--rows", "30000", "--years", "4", "--regions", "1", "--no-run"])
        .exits(0);
    let source = std::fs::read_to_string(project.path("pipeline.yaml")).unwrap();
    for grain in ["year", "quarter", "month"] {
        let run = project.run(&format!(
            "{}calendar: {{origin: {grain}}}
ranges: {{draws: 200}}
output: {{path: out}}
models:
  - chain_ladder
  - sherman
  - sherman_runoff
  - {{method: angus_geometric, non_positive: leave_out}}
  - {{method: angus_regression, non_positive: leave_out}}
  - {{method: hayne, non_positive: leave_out}}
  - {{method: heyer, non_positive: leave_out}}",
            source.split("premium:").next().unwrap()
        ));
        assert!(
            run.table("reserves").sum("reserve").is_finite()
                && run.table("ranges").sum("reserve").is_finite()
        );
    }
}
