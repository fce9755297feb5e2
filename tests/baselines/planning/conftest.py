import pytest

from baselines.planning.search import compile_search


@pytest.fixture
def compiled():
    compile_search()
