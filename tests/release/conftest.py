import gzip
import json
from functools import cache

import pytest

from tests.support import DATA


@pytest.fixture(scope="session")
def recorded():
    """Reads what `record.py` wrote for release 0.1."""

    @cache
    def read(name):
        return json.loads(gzip.decompress((DATA / "release-0.1" / f"{name}.json.gz").read_bytes()))

    return read
