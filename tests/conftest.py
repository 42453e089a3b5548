import os
import shutil
import tempfile

import hypothesis
import pytest

from tests import shapes

# Two devices on any machine, and one compile cache for the tests and the processes that they start.
os.environ["JAX_NUM_CPU_DEVICES"] = "2"
os.environ["JAX_PLATFORMS"] = "cpu"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # every core already has a worker
os.environ.setdefault(
    "JAX_COMPILATION_CACHE_DIR", os.path.join(tempfile.gettempdir(), f"jaxanneal-test-cache-{os.getuid()}")
)
os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.2"

shapes.enforce_in("jaxanneal")

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def opensees():
    from tests.support import import_opensees

    return import_opensees()


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("JAXANNEAL_BROWSER") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not path:
        assert not os.environ.get("JAXANNEAL_REQUIRE_BROWSER"), "no Chromium on PATH"
        pytest.skip("this test needs Chromium on PATH, or its path in JAXANNEAL_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="Also run the slow tests.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]
