import pytest
from support import runoff


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's folder, with a row in every table that can have one."""
    folder = tmp_path_factory.mktemp("empty")
    pipeline = "runoff-demo/pipeline.yaml"
    runoff(folder, "demo")
    runoff(folder, "run", pipeline, "--valuation-date", "2025-05-31")
    runoff(folder, "run", pipeline, "--force")
    runoff(folder, "book", pipeline)
    runoff(folder, "backtest", pipeline, "--as-of", "2023-12-31")
    return folder / "runoff-demo"
