"""Tables that list the built-in instances, suites and problems."""

from baselines.methods import METHODS
from baselines.tables import Table
from irp_gym.problems import PROBLEMS, problem_of
from irp_gym.readers.loading import builtin_names, load_instance
from irp_gym.suites import SUITES


def catalogue() -> list[Table]:
    """One table each for the built-in instances, the suites and the problems."""
    return [_instance_table(), _suite_table(), _problem_table()]


def _instance_table() -> Table:
    instances = {name: load_instance(name) for name in builtin_names()}
    rows = [
        [name, problem_of(instance).name, instance.summary(), instance.description]
        for name, instance in instances.items()
    ]
    rows.sort(key=lambda row: list(PROBLEMS).index(row[1]))
    return Table("Instances", dict.fromkeys(["name", "problem", "size", "about"], ""), rows)


def _suite_table() -> Table:
    rows = [[name, ", ".join(cases)] for name, cases in SUITES.items()]
    return Table("Suites", {"name": "", "cases": ""}, rows)


def _problem_table() -> Table:
    rows = [
        [name, problem.env_id, ", ".join(["optimal", *METHODS[name].rules, "random"])]
        for name, problem in PROBLEMS.items()
    ]
    return Table("Problems", dict.fromkeys(["name", "environment", "policies"], ""), rows)
