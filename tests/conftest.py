"""Keeps the whole suite on loopback, finds the real EEG, and provides what tests of many packages need."""

import os
import shutil
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from vepbci.devices.network import LOOPBACK_CONFIG, keeps_to_loopback

ROOT = Path(__file__).parents[1]

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """liblsl multicasts unless it is configured before it loads, so the suite refuses to start otherwise."""
    if "pylsl" in sys.modules:
        raise pytest.UsageError("pylsl was imported before the tests could keep it on loopback.")
    folder = Path(tempfile.mkdtemp(prefix="vepbci-lsl-"))
    config.add_cleanup(lambda: shutil.rmtree(folder))
    # Each test process has an LSL session of its own, and sees no other's streams.
    private = LOOPBACK_CONFIG.read_text().replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}")
    (folder / "lsl_api.cfg").write_text(private.replace("[ports]", "[ports]\nPortRange = 64"))
    if not keeps_to_loopback(folder / "lsl_api.cfg"):
        raise pytest.UsageError(f"{LOOPBACK_CONFIG} does not keep LSL on loopback.")
    os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
    os.environ.pop("DISPLAY", None)  # No test may flicker on a real screen.


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("VEPBCI_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the real EEG is not at {folder}; set VEPBCI_TEST_DATA to its folder")
    return folder


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in the test's folder, and returns its path."""

    def write(content, name="paradigm.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    """Loads a paradigm from YAML text."""
    from vepbci import load_paradigm

    return lambda content: load_paradigm(write(content))
