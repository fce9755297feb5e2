import gzip
import json
from functools import cache

import pytest

from tests.release.releases import RELEASES, folder_of


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def recorded():
    """Reads what `record.py` wrote for a release."""

    @cache
    def read(release, name):
        return json.loads(gzip.decompress((folder_of(release) / f"{name}.json.gz").read_bytes()))

    return read
