import gc
import json
import os
import shlex

import pytest
from click.testing import CliRunner

from adtool.cli import main

# Two workers share two cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Or each full collection would search all modules and all test cases again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Tests leave the user's cache of compiled loops alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ADTOOL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, at 80 columns, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(line, exit_code=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        if "--json" in line and result.stdout:
            return json.loads(result.stdout, parse_constant=pytest.fail)
        return result.output

    return run
