import sys
from pathlib import Path

import pytest

OWN = """
import os, pathlib, random, time

def generous(observation):
    return 12

def moody(observation):
    return random.choice([2, 12])

def trainer(env, seed, steps=None):
    return lambda observation: seed

def broken(env):
    raise RuntimeError("<b>no</b>")

def deadly(env):
    os._exit(1)

def slow(env, seed):
    with open(pathlib.Path.cwd() / "started.txt", "a") as log:
        print(seed, file=log)
    time.sleep(0.5)
    return lambda observation: seed
"""


@pytest.fixture
def own_methods():
    """The current folder holds a user's methods as `mine.py`."""
    Path("mine.py").write_text(OWN)
    yield
    sys.modules.pop("mine", None)
