import numpy as np

from baselines.planning.plan import Plan
from benchmarks.check_plan import check
from irp_gym.fleet.deterministic import parse_field_file


def test_the_total_is_the_sum_of_the_parts_as_printed():
    rng, differing = np.random.default_rng(0), 0
    for depot_rate, rate in rng.integers(1, 999, (400, 2)) / 1000:
        text = f"2 3 9 1\n0 0 0 7 1 {depot_rate}\n1 3 4 8 9 0 1 {rate}\n"
        idle = Plan(parse_field_file(text, "x"), np.zeros((3, 1), int), [[], [], []])
        solution = idle.solution_text(1)
        travel, customers, depot, total = solution.splitlines()[-6:-2]
        assert f"{int(travel) + float(depot) + float(customers):.2f}" == total
        # The verifier keeps a running total, which decides how a half cent is rounded.
        assert customers == f"{rate * 7 + rate * 6 + rate * 5:.2f}"
        assert depot == f"{depot_rate * 8 + depot_rate * 9 + depot_rate * 10:.2f}"
        differing += total != f"{check(text, solution):.2f}"
    assert differing
