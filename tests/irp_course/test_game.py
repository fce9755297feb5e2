"""A person plays by typing."""

import io

import numpy as np
import pytest

import baselines
from irp_course import course, play
from irp_gym import InputError, make


def typing(*answers):
    left = iter(answers)
    return lambda prompt: next(left)


@pytest.mark.parametrize(("left", "loss"), [("2", 3), ("1", 0), ("0", 5.5)])
def test_the_losses_on_the_little_tour_are_those_that_lecture_1_works_by_hand(left, loss):
    game = play(course.little_tour(), ask=typing(left, "fill"))
    assert [each.loss for each in game.decisions] == pytest.approx([loss, 0])
    assert game.decisions[0][:2] == (left, "1")


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        ("scarce-5", {"pump_back": True}),
        ("dump-8", {"gauge": False}),
        ("random-tours", {}),
        ("refill-small", {}),
        ("fleet-weather", {}),
        ("fleet-two-vehicles", {"actions": "visits"}),
        ("dispatch-3", {}),
    ],
)
def test_whatever_the_player_does_the_optimal_policy_meets_the_same_luck(instance, options):
    """One player takes the advice that another was given at each step, until none is left."""
    advice = []
    for _ in range(6):
        answers = [a.replace("/", "").replace("visit", "y").replace("wait", "n") for a in advice]
        idle = "0" if make(instance).unwrapped.problem == "tour" else ""
        game = play(instance, seed=4, days=5, ask=typing(*answers, *[idle] * 5), **options)
        advice = [each.best for each in game.decisions]
    assert max(each.loss for each in game.decisions) < 1e-6
    assert game.cost == pytest.approx(game.optimal_cost)


def test_the_losses_average_to_the_policys_excess_cost():
    report = baselines.evaluate("fill-all", make("berman-larson-priority"))
    games = [play(seed=seed, ask=lambda prompt: "f") for seed in range(150)]
    for excess in (
        np.array([sum(each.loss for each in game.decisions) for game in games]),
        np.array([game.cost - game.optimal_cost for game in games]),
    ):
        margin = 3 * excess.std() / len(games) ** 0.5
        assert excess.mean() == pytest.approx(report.cost - report.optimal_cost, abs=margin)


def test_a_bad_answer_is_asked_again_with_its_fault(capsys):
    bad = {"": "one answer", "a": "not an amount", "nan": "not an amount", "250": "steps of 100"}
    bad |= {"-100": "below 0", "1 2": "one answer", "\x1b[2J": "not an amount"}
    game = play(seed=3, ask=typing(*bad, "200", "1,200", "1e300"))
    said = [line for line in capsys.readouterr().out.splitlines() if "Try again" in line]
    assert all(fault in line for fault, line in zip(bad.values(), said, strict=True))
    assert [each.chosen for each in game.decisions] == ["200", "1,200", "0"]
    assert "\x1b" not in "".join(said)


def test_the_command_reviews_what_was_played_when_the_input_ends(irp, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("visit\nmaybe\nn\n"))
    printed = irp("play", "refill-small", "--seed", 1).out
    assert "neither y nor n" in printed and "You paid 25.00. On the same luck (seed 1)" in printed
    assert "No decision was made" in irp("play", "refill-small").out


@pytest.mark.parametrize(
    ("instance", "facts"),
    [
        ("fleet-weather", ["2 vehicles with a capacity of 40", "In it, 0 vehicles can drive"]),
        ("fleet-mixed-vehicles", ["Type van: 2 vehicles", "Customer 3 admits only: van"]),
    ],
)
def test_the_player_is_told_the_rules_and_the_length_of_the_game(instance, facts, capsys):
    play(instance, days=3, ask=lambda prompt: "q")
    said = capsys.readouterr().out
    assert all(fact in said for fact in [*facts, "The game lasts 3 days."])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"instance": "districts-32"}, "smaller fleet"), ({"days": 0}, "days at least 1")],
)
def test_what_cannot_be_played_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        play(**arguments, ask=lambda prompt: "q")
