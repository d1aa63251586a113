import gc
import os

import numpy as np
import pytest
from threadpoolctl import threadpool_limits


def pytest_collection_finish():
    """Three savings of time: no idle BLAS threads, no collecting among the tests, no compiling in each subprocess."""
    threadpool_limits(1)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.freeze()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Keep compiled code out of the user's cache, unless they have chosen a folder."""
    with pytest.MonkeyPatch.context() as patch:
        if not os.environ.get("KANTOR_CACHE_DIR"):
            patch.setenv("KANTOR_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_addoption(parser):
    parser.addoption("--searches", type=int, default=1000, help="how many searches test_exact_searches.py makes")
    parser.addoption("--first-search", type=int, default=0, help="the seed of the first of them")


@pytest.fixture
def quiet_floats():
    """As within a search, where infinite bounds are ordinary."""
    with np.errstate(all="ignore"):
        yield
