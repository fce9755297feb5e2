"""What is built in, as tables."""

from baselines.methods import METHODS
from baselines.tables import Table
from irp_gym.problems import PROBLEMS, problem_of
from irp_gym.readers.loading import builtin_names, load_instance
from irp_gym.suites import SUITES


def catalogue() -> list[Table]:
    loaded = {name: load_instance(name) for name in builtin_names()}
    instances = [[n, problem_of(i).name, i.summary(), i.description] for n, i in loaded.items()]
    problems = [
        [name, problem.env_id, ", ".join(["optimal", *METHODS[name].rules, "random"])]
        for name, problem in PROBLEMS.items()
    ]
    return [
        Table(
            "Instances",
            dict.fromkeys(["name", "problem", "size", "about"], ""),
            sorted(instances, key=lambda row: list(PROBLEMS).index(row[1])),
        ),
        Table("Suites", {"name": "", "cases": ""}, [[n, ", ".join(s)] for n, s in SUITES.items()]),
        Table("Problems", dict.fromkeys(["name", "environment", "policies"], ""), problems),
    ]
