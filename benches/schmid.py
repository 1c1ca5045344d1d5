"""The measured figures of docs/models/schmid.md. `baseline` needs R with rjags."""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import duckdb
from measure import ROOT, Cost, build, medians, print_table, run
from schmid_simulation import write_monthly, write_triangles

INDEMNITY = ROOT / "pipelines/papers/data/schmid_sim_indemnity.csv"
RAA = ROOT / "tests/fixtures/mack/raa.csv"
PROBABILITIES = [0.05, 0.25, 0.5, 0.75, 0.95]
COLUMNS = {"origin": "origin", "age": "age", "paid": "value"}


@dataclass
class Fit:
    cost: Cost
    output: Path

    def rows(self, query: str) -> list[Any]:
        """Runs SQL in which `{name}` is one of the run's tables."""
        tables = {table.name: f"'{table}/**/*.parquet'" for table in self.output.iterdir()}
        return list(duckdb.execute(query.format(**tables)).fetchall())

    def parameter(self, name: str, column: str) -> float:
        return float(self.rows(f"select {column} from {{parameters}} where name = '{name}'")[0][0])

    def print_statuses(self) -> None:
        print("Fits:", self.rows("select status, count(*) from {fits} group by 1 order by 1"))
        skips = "select reason, count(*) from {fits} where status = 'skipped' group by 1"
        print("Skips:", self.rows(skips))
        print("Warnings:", self.rows("select reason, count(*) from {warnings} group by 1"), "\n")


@dataclass
class Bench:
    runoff: Path
    folder: Path
    triangles: int

    def fit(self, source: dict[str, Any], model: dict[str, Any], **keys: Any) -> Fit:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        pipeline = {
            "version": 1,
            "name": "benchmark",
            "source": {"kind": "cells", "basis": "incremental", "columns": COLUMNS} | source,
            "models": [{"method": "schmid"} | model],
            "output": {"path": "out"},
        }
        (folder / "pipeline.yaml").write_text(json.dumps(pipeline | keys, default=str))
        cost, _ = run([self.runoff, "run", folder / "pipeline.yaml"], accept=(0, 1))
        return Fit(cost, folder / "out")

    def as_baseline(
        self, path: Path, iterations: int, kept: int, seed: int = 1, **model: Any
    ) -> Fit:
        """A run of fixed length under the baseline's priors, keeping up to `kept` draws a chain."""
        lengths = {"min_iterations": iterations, "max_iterations": iterations}
        model |= {"priors": "paper", "sampler": lengths | {"target_ess": kept}}
        if path == INDEMNITY:
            model["payment_probability"] = {"prior_means": [25_000, 0.17]}
        source = {"path": path, "basis": "incremental" if path == INDEMNITY else "cumulative"}
        return self.fit(
            source, model, ranges={"probabilities": PROBABILITIES, "draws": 4 * kept, "seed": seed}
        )


def compare(bench: Bench, path: Path, knots: list[int], upper_gap: float, iterations: int) -> str:
    """Prints both samplers' results at the same fixed knots, and returns the baseline's report."""
    script = ROOT / "benches/schmid_baseline/baseline.R"
    _, printed = run(["Rscript", script, path, "knots=" + ",".join(map(str, knots))])
    print(printed)
    jags = rows_of(printed)
    # One run's Monte Carlo error is a third of the tightest tolerance, so several are averaged.
    ages = [12 * year for year in knots]
    fits = [bench.as_baseline(path, iterations, 10_000, seed, knots=ages) for seed in range(1, 5)]
    query = "select probability, reserve from {ranges} where level = 'segment'"
    quantiles = [dict(fit.rows(query)) for fit in fits]
    ours = {p: fmean(own[p] for own in quantiles) for p in PROBABILITIES}
    print("| Fixed knots | JAGS | runoff | Gap | Allowed |\n|---|---|---|---|---|")
    for p, allowed in zip(PROBABILITIES, (0.03, 0.02, 0.02, 0.02, upper_gap), strict=True):
        theirs = float(jags[f"{p:.2f}"][0])
        gap = ours[p] / theirs - 1
        print(f"| {p:.0%} | {theirs:,.0f} | {ours[p]:,.0f} | {gap:+.1%} | {allowed:.0%} |")
    theirs = float(jags["late_log_decay"][1])
    decay = fmean(math.log1p(fit.parameter("late_decay", "estimate")) for fit in fits)
    print(f"| Late log decay | {theirs:.4f} | {decay:.4f} | {decay - theirs:+.4f} | 0.003 |\n")
    return printed


def rows_of(printed: str) -> dict[str, list[str]]:
    return {words[0]: words[1:] for words in map(str.split, printed.splitlines()) if words}


def baseline(bench: Bench) -> None:
    """Agreement with JAGS at fixed knots, and effective samples a CPU second at free ones."""
    raa = shutil.copyfile(RAA, bench.folder / "raa_cumulative.csv")
    compare(bench, raa, [2, 4], upper_gap=0.06, iterations=26_000)
    printed = compare(bench, INDEMNITY, [2, 3, 4, 7, 8, 30, 42], upper_gap=0.3, iterations=4_000)
    jags = rows_of(printed)
    seconds = re.findall(r"warm-up ([\d.]+) CPU s, sampling ([\d.]+)", printed)[0]
    warm_up, sampling = map(float, seconds)

    # Both runs keep 2,500 draws a chain, as the baseline does, and the second thins by four. They
    # differ only in their sweeps, so their difference is the cost of sampling alone.
    short, long = (bench.as_baseline(INDEMNITY, length, 2_500) for length in (3_332, 4 * 3_332))
    kept = (long.cost.cpu - short.cost.cpu) / 3 * 0.75
    print(f"Free knots: {kept:.2f} CPU seconds of sampling, {short.cost.cpu:.2f} in all\n")
    print("| ESS a CPU second | JAGS | runoff | Ratio | Ratio, with set-up and warm-up |")
    print("|---|---|---|---|---|")
    for title, name in [
        ("log_reserve", "future_payments"),
        ("log_reserve_centre", "central_future_payments"),
        ("late_log_decay", "late_decay"),
    ]:
        theirs, size = float(jags[title][4]), short.parameter(name, "ess")
        ratio = size / kept / (theirs / sampling)
        whole = size / short.cost.cpu / (theirs / (warm_up + sampling))
        rates = f"{theirs / sampling:.1f} | {size / kept:,.0f}"
        print(f"| {title} | {rates} | {ratio:.0f} | {whole:.0f} |")
    print()


def coverage(bench: Bench) -> None:
    """How often the default 90% intervals hold the truth behind simulated triangles."""
    path = bench.folder / "triangles.csv"
    truths = write_triangles(path, bench.triangles, seed=1)
    source = {"path": path, "columns": COLUMNS | {"line": "line"}}
    fit = bench.fit(source, {}, ranges={"probabilities": [0.05, 0.95], "draws": 2_000})
    fit.print_statuses()
    intervals = fit.rows(
        "select line, 'reserve', min(reserve), max(reserve) from {ranges} where level = 'segment' "
        "group by 1 union all select line, name, lower, upper from {parameters}"
    )
    print(f"| Of {len(truths)} triangles | Inside | Below | Above |\n|---|---|---|---|")
    for name in ("reserve", "late_decay", "degrees_of_freedom", "calendar_scale"):
        own = [(getattr(truths[row[0]], name), *row[2:]) for row in intervals if row[1] == name]
        below = sum(true < lower for true, lower, _ in own)
        above = sum(true > upper for true, _, upper in own)
        print(f"| {name} | {len(own) - below - above} | {below} | {above} |")
    print()


def speed(bench: Bench) -> None:
    """Whole runs with the default settings."""
    raa = {"path": RAA, "basis": "cumulative"}
    monthly = {"path": write_monthly(bench.folder / "monthly.csv", 120)}
    months = {"origin": "month", "development": "month"}
    jobs: dict[str, Callable[[], Cost]] = {
        "10 x 10": lambda: bench.fit(raa, {}).cost,
        "66 x 66": lambda: bench.fit({"path": INDEMNITY}, {}).cost,
        "120 x 120, monthly": lambda: bench.fit(monthly, {}, calendar=months).cost,
    }
    print_table(medians(jobs, repeats=3))


def schedule_p(bench: Bench) -> None:
    """All 779 squares as at 1997, and the 200 screened ones against what was paid later."""
    squares, panel = (
        ROOT / f"pipelines/data/schedule_p_1988_{name}.parquet" for name in ("all", "panel")
    )
    columns = COLUMNS | {"line": "line", "paid": "paid"}
    source = {"path": squares, "basis": "cumulative", "columns": columns}
    fit = bench.fit(source, {}, valuation_date="1997-12-31", segment_by=["company"])
    print(f"{fit.cost.cpu:.0f} CPU seconds")
    fit.print_statuses()
    count, below, above, ratio = fit.rows(
        f"""with later as (
            select line, company as segment,
                sum(paid) filter (age = 120) - sum(paid) filter (origin + age / 12 = 1998) as paid
            from '{panel}' group by all
        ), ends as (
            select line, segment, min(reserve) as low, max(reserve) as high from {{ranges}}
            where level = 'segment' and probability in (0.05, 0.95) group by all
        )
        select count(*), count_if(paid < low), count_if(paid > high), median(reserve / paid)
        from later join ends using (line, segment) join {{reserves}} using (line, segment)
        where level = 'segment'"""
    )[0]
    print(f"Of {count} screened squares, {below} fell below the 90% range and {above} above it.")
    print(f"The median ratio of reserve to outcome is {ratio:.2f}.\n")


def proofs(_: Bench) -> None:
    """The sampler's statistical tests, at 25 times the size that `cargo test` gives them."""
    command = ["cargo", "test", "--quiet", "--lib", "schmid::sampler", "--", "--show-output"]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"RUNOFF_PROOF_EFFORT": "25"}, check=True)


def main() -> None:
    jobs = {job.__name__: job for job in (baseline, coverage, speed, schedule_p, proofs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="+", choices=list(jobs))
    parser.add_argument("--triangles", type=int, default=100, help="for `coverage`")
    parser.add_argument("--runoff", type=Path, help="a binary to use, in place of building one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.runoff or build(), Path(folder), arguments.triangles)
        for name in arguments.jobs:
            jobs[name](bench)


if __name__ == "__main__":
    main()
