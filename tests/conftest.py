import os

# The tests are shared out by process, and this must be said before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from pathlib import Path

import pytest

from support.analysis import Project


@pytest.fixture(scope="session")
def reference():
    """The folder of public data sets, which the project does not carry."""
    folder = os.environ.get("SOJOURN_REFERENCE_DATA")
    if not folder:
        pytest.skip("SOJOURN_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def pango():
    """For tests that make a PDF."""
    try:
        import weasyprint  # noqa: F401
    except OSError:
        if os.environ.get("CI"):
            raise
        pytest.skip("Pango is not installed")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)
