import os

import pytest
from hypothesis import settings

from tests.shared import SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_file():
    """The path of a third-party file that is kept outside the project, or a skip."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"third-party data is absent: {name} (set EPICURVE_SHARED to its folder)")
        return SHARED / name

    return find


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report
