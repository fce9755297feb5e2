"""The register of problems."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import gymnasium as gym

from irp_gym.schema import Document, Generator, Instance

if TYPE_CHECKING:
    from irp_gym.env import ProblemEnv
    from irp_gym.vector import ProblemVectorEnv


@dataclass(frozen=True)
class Problem:
    """The parts that a problem's folder provides."""

    name: str
    env_id: str
    instance: type[Instance]
    generator: type[Generator]
    env: "type[ProblemEnv[Any]]"
    vector_env: "type[ProblemVectorEnv]"


PROBLEMS: dict[str, Problem] = {}


def register(problem: Problem) -> None:
    """Make a problem known to the file readers, the commands and Gymnasium."""
    PROBLEMS[problem.name] = problem
    gym.register(
        problem.env_id,
        entry_point=f"{problem.env.__module__}:{problem.env.__name__}",
        vector_entry_point=f"{problem.vector_env.__module__}:{problem.vector_env.__name__}",
    )


def problem_of(document: Document) -> Problem:
    """The problem that an instance or a generator belongs to."""
    return PROBLEMS[document.problem.removesuffix("-generator")]


def document_types() -> dict[str, type[Instance] | type[Generator]]:
    """The class for each value of a file's `problem` field."""
    instances = {name: problem.instance for name, problem in PROBLEMS.items()}
    return instances | {f"{name}-generator": p.generator for name, p in PROBLEMS.items()}
