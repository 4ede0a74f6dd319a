import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["CHC_DSL_OFFLINE"] = "1"
if data := os.environ.get("CHC_DSL_DATA"):
    os.environ["CHC_DSL_DATA"] = str(Path(data).resolve())

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def require(present, reason):
    """Skip where something optional is absent, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data_folder():
    """The folder that holds ap/ and cab/."""
    folder = Path(os.environ.get("CHC_DSL_DATA", ""))
    require((folder / "ap").is_dir(), "needs the AP data: set CHC_DSL_DATA to a folder with ap/")
    return folder
