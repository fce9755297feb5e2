import json
import sys
from pathlib import Path

import pytest

from irp_gym import load_instance


def test_solve(irp):
    assert "keep 1,200 on board" in irp("solve", "berman-larson-priority").out
    assert irp.json("solve", "tour-dump-a", "--no-gauge")["optimal_cost"] == pytest.approx(
        85.190651
    )
    assert irp.json("solve", "tour-dump-a", "--pump-back")["optimal_cost"] == pytest.approx(
        83.878608
    )


def test_evaluate_and_its_picture(irp):
    result = irp.json("evaluate", "scarce-10", "--policy", "fill-all", "--plot", "map.png")
    assert result["cost"] == pytest.approx(393.021069)
    assert result["gap"] == pytest.approx(26.855744 / 27.476878)
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert "exists already" in irp.error(
        "evaluate", "scarce-10", "--policy", "random", "--plot", "map.png"
    )


def test_list_and_reproduce(irp):
    assert {"scarce-10", "random-tours"} <= {row["name"] for row in irp.json("list")["instances"]}
    printed = irp("reproduce", "berman-larson").out
    assert "33 of 36" in printed
    assert "21 of 24" in printed


def test_generate_order_and_monitor(irp):
    irp("generate", "random-tours", "--set", "stops=4", "--seed", 2, "--out", "tour.json")
    orders = irp.json("order", "tour.json", "--out", "best.json")
    assert irp.json("solve", "best.json")["optimal_cost"] == pytest.approx(
        orders["rows"][-1]["total"]
    )
    assert len(irp.json("monitor", "tour.json")["rows"]) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "scarce-1O"], "Did you mean 'scarce-1"),
        (["solve", "."], "cannot be read"),
        (["solve", "random-tours"], "irp generate"),
        (["solve", "scarce-10", "--no-gauge", "--pump-back"], "needs the gauge"),
        (["evaluate", "scarce-10", "--policy", "fillall"], "Did you mean 'fill-all'"),
        (["evaluate", "scarce-10", "--policy", "."], "is not a run"),
        (["generate", "random-tours", "--set", "stop=4", "--out", "x"], "Did you mean 'stops'"),
        (["reproduce", "berman"], "berman-larson"),
    ],
)
def test_bad_input_exits_with_2(irp, arguments, message):
    assert message in irp.error(*arguments)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1,\n "unit": }', "line 2"),
        ('{"format": 1, "format": 1}', "given twice"),
        ("[" * 100_000, "nested deeper"),
        ('{"a":' * 30 + "1" + "}" * 30, "nested deeper"),
        ("[]", "JSON object"),
        ("{}", "format"),
    ],
    ids=range(6),
)
def test_a_broken_file_is_named(irp, text, message):
    Path("broken.json").write_text(text)
    error = irp.error("solve", "broken.json")
    assert "broken.json" in error
    assert message in error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_names_survive_encodings_and_stay_text(irp, encoding):
    tour = load_instance("berman-larson").with_customer(0, name="[red]Café[/x] \x1b[2J")
    Path("tour.json").write_bytes(json.dumps(tour.as_dict(), ensure_ascii=False).encode(encoding))
    printed = irp("solve", "tour.json").out
    assert "[red]Café[/x]" in printed
    assert "\x1b" not in printed


@pytest.mark.slow
def test_train_then_evaluate(irp):
    trained = irp.json("train", "scarce-5", "--no-gauge", "--steps", 2000, "--out", "run")
    assert trained["steps"] >= 2000
    assert irp.json("evaluate", "scarce-5", "--policy", "run")["gap"] == trained["gap"]
    assert "does not fit" in irp.error("evaluate", "scarce-10", "--policy", "run")
    assert (
        irp.json("train", "scarce-5", "--resume", "--steps", 3000, "--out", "run")["steps"] >= 3000
    )


@pytest.mark.slow
def test_the_demo_reaches_the_optimum(irp):
    Path("runs/demo").mkdir(parents=True)
    result = irp.json("demo")
    assert result["gap"] <= 0.001
    assert list(result["policies"]) == ["optimum", "agent", "fill-all", "expected-emptiness"]
    assert Path("runs/demo-2/demo.png").exists()


@pytest.mark.slow
def test_reproduce_saves_the_papers_figures(irp):
    irp("reproduce", "gandhi", "--plots", "figures")
    irp("reproduce", "campbell", "--plots", "figures")
    assert len(list(Path("figures").glob("*-figure-*.png"))) == 7


def test_the_other_problems_take_the_same_commands(irp):
    assert irp.json("solve", "refill-small", "--no-gauge")["optimal_cost"] == pytest.approx(
        217.214606
    )
    assert irp.json("evaluate", "fleet-two-vehicles", "--policy", "optimal")["gap"] == 0
    assert (
        "average cost per day" in irp("solve", "campbell-pair", "--with", "objective=average").out
    )
    assert "over the limit" in irp.error("solve", "fleet-25")


OWN_POLICIES = """
import baselines

print("Loading.")
fill = lambda observation: 12
coin = baselines.stochastic(lambda observation: [0.5, 0.5])
number = 12


def best(env):
    return baselines.solve(env).policy
"""


def test_evaluate_takes_a_policy_from_the_users_module(irp, tmp_path, monkeypatch):
    (tmp_path / "own_policies.py").write_text(OWN_POLICIES)
    monkeypatch.delitem(sys.modules, "own_policies", raising=False)

    def command(name, instance="berman-larson-priority"):
        return "evaluate", instance, "--policy", name

    assert irp.json(*command("own_policies:fill"))["score"] == 0
    assert irp.json(*command("own_policies:best"))["gap"] == 0
    coin, random = (irp.json(*command(n, "refill-small")) for n in ("own_policies:coin", "random"))
    assert (coin["exact"], coin["cost"]) == (True, pytest.approx(random["cost"]))
    assert "cannot be imported" in irp.error(*command("own_policies:missing"))
    assert "neither a function" in irp.error(*command("own_policies:number"))
    assert "none.pkl" in irp.error(*command("own_policies:fill"), "--vec-normalize", "none.pkl")
