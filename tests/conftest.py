import os
import signal

import pytest
from hypothesis import HealthCheck, settings

import nudhy_gpu as nd

from .helpers import EXAMPLE

os.environ["MPLBACKEND"] = "agg"
# A shell's background job ignores Ctrl-C, and the processes that the tests interrupt would too.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def metabolism():
    return nd.read(EXAMPLE)


@pytest.fixture
def file_with(tmp_path):
    def save(content, name="input.tsv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
