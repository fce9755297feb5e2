"""A trained policy as files, which travel from the worker to the benchmark's folder."""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import cloudpickle

from agents.sweep.results import Result, digest
from irp_gym.helpers.text import abridged, one_line, unaccented

_LONGEST_NAME = 60


def kept_fields(blank: Result, policy: Any, is_run: bool) -> dict[str, Any]:
    """The result's `kept` and `files`. A policy that cannot be saved keeps its figures."""
    with tempfile.TemporaryDirectory(prefix="irp-gym-") as name:
        folder = Path(name)
        try:
            if is_run:
                policy.save(folder)
            elif _is_stable_baselines(policy):
                policy.save(folder / "model.zip")
                if normaliser := policy.get_vec_normalize_env():
                    normaliser.save(folder / "vec_normalize.pkl")
            else:
                (folder / "policy.pkl").write_bytes(cloudpickle.dumps(policy))
        except Exception as error:
            why = abridged(one_line(f"{type(error).__name__}: {error}"), 200)
            return {"reasons": {"kept": f"the policy could not be saved ({why})"}}
        files = {file.name: file.read_bytes() for file in folder.iterdir()}
    words = re.sub(r"[^A-Za-z0-9]+", "-", unaccented(f"{blank.method} {Path(blank.case).name}"))
    label = f"{words.strip('-')[:_LONGEST_NAME]}-seed-{blank.seed}-{digest(blank.key)[:8]}"
    return {"kept": f"policies/{label}", "files": files}


def _is_stable_baselines(policy: object) -> bool:
    library = sys.modules.get("stable_baselines3.common.base_class")
    return library is not None and isinstance(policy, library.BaseAlgorithm)
