"""A disk that is full, as far as one process can tell."""

from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest


@contextmanager
def files_of_at_most(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        # A module that is first imported here would leave its bytecode cut short, for good.
        with patch("sys.dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def files_in(folder):
    """The contents of every file, and the names of any drafts."""
    paths = Path(folder).rglob("*")
    return {p: p.is_file() and p.read_bytes() for p in paths if p.is_file() or "draft" in p.name}
