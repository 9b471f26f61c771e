import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def fixed_year(monkeypatch):
    """Summaries lead with the period that holds today's date. In the tests, that is always in 2026."""
    monkeypatch.setattr("fertsim.output.present.this_year", lambda: 2026)


@pytest.fixture(scope="session")
def data():
    """Survey files and published figures, which are not ours to commit. See docs/contributing.md."""
    folder = Path(os.environ.get("FERTSIM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no outside test data: set FERTSIM_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def figures(data):
    import polars as pl

    return lambda name: pl.read_csv(data / "figures" / f"{name}.csv", infer_schema_length=None)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in this process, from an empty folder. Gives (exit code, stdout, stderr)."""
    from fertsim.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["fertsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return (stopped.value.code or 0, *capsys.readouterr())

    return run
