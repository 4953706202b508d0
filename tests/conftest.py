import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["REGIPM_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public instances."""
    folder = os.environ.get("REGIPM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public instances: set REGIPM_DATA")
    return Path(folder)
