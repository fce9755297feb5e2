import os
import signal
from types import SimpleNamespace

import pytest

import agents
from irp_gym import InputError
from tests.agents.support import TOUR

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.mark.parametrize(
    "algo",
    [
        pytest.param("ppo", marks=pytest.mark.slow),
        pytest.param("dqn", marks=pytest.mark.slow),
        "q-learning",
        "afterstate",
    ],
)
def test_ctrl_c_leaves_a_run_that_loads_and_resumes(tmp_path, algo):
    def interrupt(share, point):
        if share > 0.5:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        agents.train(TOUR, algo, steps=4000, out=tmp_path, progress=interrupt)
    stopped = agents.load(tmp_path).record
    assert stopped.status == "unfinished"
    assert 2000 <= stopped.steps < 4000
    finished = agents.resume(tmp_path).record
    assert finished.status == "finished"
    assert 4000 <= finished.steps < 4100
    assert finished.curve[: len(stopped.curve)] == stopped.curve


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algo": "pop"}, "Did you mean 'ppo'"),
        ({"steps": 0}, "above 0"),
        ({"seconds": float("nan")}, "above 0"),
        ({"steps": 5, "seconds": 5}, "not both"),
        ({"settings": {"learning_rat": 1}}, "Did you mean 'learning_rate'"),
        ({"settings": {"n_envs": "many"}}, "n_envs must be a whole number"),
    ],
)
def test_bad_arguments_leave_nothing_behind(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        agents.train(TOUR, out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_resume_says_from_which_step_it_goes_on(irp):
    command = ["train", "berman-larson-priority", "--algo", "q-learning", "--out", "run"]
    saved = irp.json(*command, "--steps", 2000)["steps"]
    spent = irp(*command, "--resume").err
    assert f"from step {saved:,}" in spent
    assert "budget is spent" in spent
    saved = irp.json(*command, "--resume")["steps"]
    further = irp.json(*command, "--resume", "--steps", 3 * saved)
    assert further["resumed_from_step"] == saved < further["steps"]


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_training_writes_its_curve_to_tensorboard(algo, irp, tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    command = ("train", TOUR, "--algo", algo, "--steps", 3000, "--set", "tensorboard_log=board")
    irp(*command, "--out", "run")
    curve = agents.load("run").record.curve
    (folder,) = (tmp_path / "board").iterdir()
    log = EventAccumulator(str(folder)).Reload()
    assert [event.step for event in log.Scalars("exact/gap")] == [point.steps for point in curve]
    assert log.Scalars("exact/gap")[-1].value == pytest.approx(curve[-1].gap)
    assert log.Scalars("train/loss")
    assert "is not a folder" in irp.error(*command[:-1], "tensorboard_log=run/run.json", "--out", 2)


def test_slow_points_of_the_curve_leave_most_of_a_short_budget_to_training(monkeypatch):
    now, assess = [0.0], agents.curves.assess

    def clock():
        now[0] += 0.001
        return now[0]

    def slowly(*arguments, **keywords):
        now[0] += 0.1  # Each point is due after half that.
        return assess(*arguments, **keywords)

    monkeypatch.setattr("agents.training_loop.time", SimpleNamespace(monotonic=clock))
    monkeypatch.setattr("agents.curves.assess", slowly)
    monkeypatch.setattr("agents.curves.POINTS", 20)
    run = agents.train(TOUR, "q-learning", seconds=1, settings={"n_envs": 8})
    assert len(run.record.curve) <= 4


@pytest.mark.slow
def test_a_short_budget_bounds_the_evaluations_on_a_long_horizon(monkeypatch, no_bound):
    from irp_gym import FleetGenerator
    from irp_gym.fleet.vector import FleetBatch

    days, step = [], FleetBatch.step
    monkeypatch.setattr(FleetBatch, "step", lambda *given: days.append(1) or step(*given))
    monkeypatch.setattr("agents.training_loop._STEPS_JUDGED_A_SECOND", 100)
    fleet = FleetGenerator(customers=9, discount=0.9999).draw(0)
    run = agents.train(fleet, "ppo", seconds=0.01, actions="visits")
    assert run.record.report["interval"] and len(days) < 5_000  # An episode has 92,099 days.
