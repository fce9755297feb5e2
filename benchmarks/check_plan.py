"""Check a solution file against a DIMACS or Archetti instance. It shares no code with irp-gym.

python benchmarks/check_plan.py INSTANCE SOLUTION [VEHICLES]

The rules are those of the challenge's verifier, but the processor and the time are not judged.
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


def check(instance: str, solution: str, vehicles: int | None = None) -> float:
    """The plan's cost, in exact arithmetic. Raises `BrokenPlan` at the first broken rule."""
    header, *sites = (
        [Fraction(w) for w in line.split()] for line in instance.splitlines() if line.split()
    )
    periods, capacity = int(header[1]), header[2]
    vehicles = vehicles or (int(header[3]) if header[3:] else 1)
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
            if node in served:  # A tank may open above its maximum.
                require(stock[node] <= maximum, f"day {day}: customer {node} is over its maximum")
            stock[node] -= usage
            require(stock[node] >= minimum, f"day {day}: customer {node} is under its minimum")
            held_by_customers += stock[node] * holding

    for stated in lines[:4]:
        require(re.fullmatch(r"\d+(\.\d+)?", stated), f"{stated!r} is not a cost")
    require(lines[0] == str(travel), f"states {lines[0]}, not {travel}")
    for stated, cost in zip(lines[1:3], [held_by_customers, held_by_depot], strict=True):
        require(
            abs(Fraction(stated) - cost) <= Fraction(1, 200), f"states {stated}, not {float(cost)}"
        )
    parts = sum(Fraction(stated) for stated in lines[:3])
    require(
        round(Fraction(lines[3]), 2) == round(parts, 2),
        f"states {lines[3]}, but its parts add up to {float(parts)}",
    )
    return float(travel + held_by_customers + held_by_depot)


if __name__ == "__main__":
    instance, solution = (Path(path).read_text() for path in sys.argv[1:3])
    try:
        print(f"Feasible, at a cost of {check(instance, solution, *map(int, sys.argv[3:4])):.2f}")
    except BrokenPlan as fault:
        sys.exit(f"Broken: {fault}")
