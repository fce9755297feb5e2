"""Check a solution file against a DIMACS or Archetti instance. It shares no code with irp-gym.

python benchmarks/check_plan.py INSTANCE SOLUTION
"""

import math
import re
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path


class BrokenPlan(Exception):
    pass


def require(condition: object, fault: str) -> None:
    if not condition:
        raise BrokenPlan(fault)


def check(instance: str, solution: str) -> float:
    """The plan's cost, in exact arithmetic. Raises `BrokenPlan` at the first broken rule."""
    header, *sites = (
        [Fraction(w) for w in line.split()] for line in instance.splitlines() if line.split()
    )
    periods, capacity, vehicles = int(header[1]), header[2], int(header[3]) if header[3:] else 1
    lines = solution.splitlines()
    require(len(lines) == periods * (vehicles + 1) + 6, "the wrong number of lines")
    stock, travel = [site[3] for site in sites], 0
    held_by_customers = held_by_depot = Fraction(0)

    for day in range(1, periods + 1):
        require(lines.pop(0) == f"Day {day}", f"day {day}: no heading")
        served: set[int] = set()
        for vehicle in range(1, vehicles + 1):
            where, line = f"day {day}, route {vehicle}", lines.pop(0)
            require(
                re.fullmatch(rf"Route {vehicle}: 0( - \d+ \( \d+ \))* - 0", line),
                f"{where}: bad form",
            )
            drops = [(int(n), int(q)) for n, q in re.findall(r"(\d+) \( (\d+) \)", line)]
            require(sum(q for _, q in drops) <= capacity, f"{where}: over the vehicle's capacity")
            for node, quantity in drops:
                require(0 < node < len(sites), f"{where}: no customer {node}")
                require(node not in served, f"{where}: a second visit to {node}")
                served.add(node)
                stock[node] += quantity
                stock[0] -= quantity
            for a, b in pairwise([0, *(node for node, _ in drops), 0]):
                travel += math.floor(math.dist(sites[a][1:3], sites[b][1:3]) + 0.5)
        stock[0] += sites[0][4]
        require(stock[0] >= 0, f"day {day}: the depot runs out")
        held_by_depot += stock[0] * sites[0][5]
        for node, (*_, maximum, minimum, usage, holding) in enumerate(sites[1:], 1):
            require(stock[node] <= maximum, f"day {day}: customer {node} is over its maximum")
            stock[node] -= usage
            require(stock[node] >= minimum, f"day {day}: customer {node} is under its minimum")
            held_by_customers += stock[node] * holding

    total = travel + held_by_customers + held_by_depot
    costs = [Fraction(travel), held_by_customers, held_by_depot, total]
    for stated, cost in zip(lines, costs, strict=False):
        require(re.fullmatch(r"\d+(\.\d+)?", stated), f"{stated!r} is not a cost")
        require(
            abs(Fraction(stated) - cost) <= Fraction(1, 200), f"states {stated}, not {float(cost)}"
        )
    return float(total)


if __name__ == "__main__":
    try:
        print(f"Feasible, at a cost of {check(*(Path(p).read_text() for p in sys.argv[1:3])):.2f}")
    except BrokenPlan as fault:
        sys.exit(f"Broken: {fault}")
