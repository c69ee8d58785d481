import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from weirwatch.pretrained.catalogue import CATALOGUE, DEFAULT_NETWORK
from weirwatch.pretrained.weights import MissingWeightsError, fetch_weights

# Test workers share few cores, and small matrices gain nothing from threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

pytest_plugins = ["tests.server.fixtures", "tests.web.browser"]

CHECKOUT = Path(__file__).resolve().parents[1]


# Each starts a process, or trains a model.
SLOW_FIXTURES = {
    "live",
    "chromium",
    "postgres",
    "mosquitto",
    "rig",
    "each_rig",
    "weirwatch",
    "picture_model",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def fail_if_skipped(report):
    """In CI every service and data set is there, so a skip would hide a test that never runs."""
    if report.skipped and os.environ.get("WEIRWATCH_NO_SKIPS") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"A test may not skip here. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped((yield))


@pytest.fixture(scope="session", autouse=True)
def _weights():
    """Into the user's cache once, or each station and server under test would fetch its own."""
    with suppress(MissingWeightsError):  # the tests that need them then say so
        fetch_weights(CATALOGUE[DEFAULT_NETWORK])


@pytest.fixture(scope="session")
def real_data():
    """Public data that may not be redistributed, read in place."""
    folder = Path(os.environ.get("WEIRWATCH_REAL_DATA", CHECKOUT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; WEIRWATCH_REAL_DATA names their folder")
    return folder


@pytest.fixture(scope="session")
def weirwatch():
    """Runs the real command, and returns the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "weirwatch", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return run


@pytest.fixture(scope="session")
def weirwatch_json(weirwatch):
    """Runs a command that must succeed, and returns its JSON result."""

    def run(*arguments):
        done = weirwatch(*arguments, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run
