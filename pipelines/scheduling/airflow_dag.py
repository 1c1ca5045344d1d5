"""Nightly loss reserves, for Airflow 3."""

from datetime import UTC, datetime, timedelta

from airflow.providers.standard.operators.bash import BashOperator
from airflow.sdk import DAG

with DAG(
    dag_id="runoff",
    schedule="30 2 * * *",
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
):
    # No retries: after exit code 1 the run is published, so a retry would find nothing changed and
    # hide the fault.
    BashOperator(
        task_id="run",
        bash_command='exec runoff run "$PIPELINE" --log-format json',
        env={"PIPELINE": "/etc/runoff/pipeline.yaml"},
        append_env=True,
        retries=0,
        execution_timeout=timedelta(hours=4),
    )
