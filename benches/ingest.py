"""A whole runoff run with Mack, beside its peers' aggregation alone."""

import argparse
import functools
import math
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import Cost, build, medians, peer, print_table, run

PIPELINE = """\
version: 1
name: benchmark
valuation_date: 2025-09-30
source:
  kind: payments
  path: {payments}
  {more}
  columns:
    line: line_of_business
    origin_date: accident_date
    transaction_date: payment_date
    paid: amount
segment_by: [region]
models: [mack]
output: {{path: out}}
"""


JOIN = """tables: {claims: claims.parquet}
  query: select * from payments join claims using (claim_id)"""


def compare(
    runoff: Path, payments: Path, peers: dict[str, str], repeats: int, claims: Path | None = None
) -> None:
    pipeline = payments.with_name("benchmark.yaml")
    pipeline.write_text(PIPELINE.format(payments=payments.name, more=JOIN if claims else ""))
    _, summary = run([runoff, "run", pipeline, "--force"])
    paid = float(re.findall(r"Portfolio +mack +([\d,]+)", summary)[0].replace(",", ""))

    def checked(job: str) -> Cost:
        cost, total = peer(job, payments, *filter(None, [claims]))
        if not math.isclose(total, paid, rel_tol=1e-8):
            raise SystemExit(f"{job} found {total} paid, and runoff {paid}")
        return cost

    jobs: dict[str, Callable[[], Cost]] = {
        "runoff, whole run": lambda: run([runoff, "run", pipeline, "--force"])[0]
    }
    jobs |= {title: functools.partial(checked, job) for title, job in peers.items()}
    print_table(medians(jobs, repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    runoff = build()
    engines = {"DuckDB, group-by": "duckdb_group_by", "Polars, group-by": "polars_group_by"}
    with tempfile.TemporaryDirectory() as folder:
        payments, shuffled = Path(folder, "payments.parquet"), Path(folder, "shuffled.parquet")
        demo = [runoff, "demo", folder, "--regions", 50, "--years", 30, "--no-run", "--rows"]

        def copy(selection: str, target: Path) -> float:
            return peer("copy_with_duckdb", payments, f"select {selection}", target)[1]

        print(f"{arguments.rows // 10:,} payments\n")
        run([*demo, arguments.rows // 10])
        triangles = {"chainladder-python, triangles": "chainladder_triangles"}
        compare(runoff, payments, engines | triangles, arguments.repeats)

        print(f"{arguments.rows:,} payments\n")
        run([*demo, arguments.rows])
        compare(runoff, payments, engines, arguments.repeats)

        print("The same, shuffled and written by DuckDB\n")
        copy("* from source order by hash(claim_id, payment_date)", shuffled)
        compare(runoff, shuffled, engines, arguments.repeats)

        print("The same as CSV\n")
        text = Path(folder, "payments.csv")
        copy("* from source", text)
        compare(runoff, text, {"DuckDB, group-by": "duckdb_group_by"}, arguments.repeats)

        bare, claims = Path(folder, "bare.parquet"), Path(folder, "claims.parquet")
        copy("claim_id, payment_date, amount from source", bare)
        count = copy(
            "distinct claim_id, line_of_business, region, accident_date from source", claims
        )
        print(f"The same, joined to {count:,.0f} claims\n")
        compare(runoff, bare, {"DuckDB, join": "duckdb_join"}, arguments.repeats, claims)


if __name__ == "__main__":
    main()
