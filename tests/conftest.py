import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real provider files, which are not part of the project."""
    folder = os.environ.get("COHORTFLOW_REAL_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    reason = "COHORTFLOW_REAL_DATA does not name a folder of real provider files"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
