import pytest

import baselines
from baselines.dispatch import gauge_values, monitoring
from irp_gym import DispatchGenerator, InputError, make
from tests.support.dispatches import on_a_line, steady


def test_the_command_gives_the_exact_fall_in_the_optimum(irp):
    rows = irp.json("monitor", "dispatch-3", "--no-gauge")["rows"]
    savings = [row["saving"] for row in rows]
    assert savings == sorted(savings, reverse=True)
    by_number = {row["number"]: row["saving"] for row in rows}
    assert by_number[1] == pytest.approx(390.915499 - 389.483911, abs=2e-6)
    assert {row["number"] for row in irp.json("monitor", "dispatch-3")["rows"]} == {2, 3}
    assert "every tank has a gauge" in irp.error("monitor", "dispatch-3", "--gauge")
    assert "a tour or a dispatch" in irp.error("monitor", "fleet-5")


def test_in_districts_only_the_tanks_own_is_solved_again():
    instance = DispatchGenerator(customers=4, district_sizes=2, levels=6, discount=0.8).draw(0)
    without = baselines.solve(make(instance)).cost
    for number, _, saving in gauge_values(make(instance)).rows:
        gauged = instance.with_gauges([at == number for at in range(1, 5)])
        assert saving == pytest.approx(without - baselines.solve(make(gauged)).cost, abs=1e-6)


@pytest.mark.parametrize("fields", [{}, {"objective": "average"}])
def test_paired_simulation_finds_what_a_gauge_saves_the_rule(fields, monkeypatch):
    unsure = {"usage": {"mean": 2, "std": 1.5}, "emergency_cost": 200}
    instance = on_a_line(unsure, {"usage": steady(2), "x": -20}, vehicles=1, **fields)
    before, after = (
        baselines.evaluate("d-day", make(instance.with_gauges([gauge, False]))).cost
        for gauge in (False, True)
    )
    monkeypatch.setattr("baselines.dispatch.solver.MAX_CHOICES", 1)
    table = gauge_values(make(instance))
    assert "paired episodes" in table.notes[1]
    (first, _, saving, low, high), useless = table.rows
    assert first == 1
    assert abs(saving - (before - after)) < high - low < 0.5 * saving
    assert useless[2:] == pytest.approx([0, 0, 0], abs=1e-6)
    monkeypatch.setattr(monitoring, "MAX_TANKS_AT_ONCE", 10)
    with pytest.raises(InputError, match="Use fewer episodes"):
        gauge_values(make(instance), episodes=6)
