import json
import os
import signal
import zipfile

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
import baselines
from agents.learners.algorithms import make_learner, resolve_settings
from irp_gym import FleetGenerator, InputError, load_instance, make
from tests.support import agrees

pytestmark = pytest.mark.slow

TOUR = "berman-larson-priority"
QUICK = [
    (TOUR, "ppo", {}),
    (TOUR, "ppo", {"gauge": False, "actions": "continuous"}),
    ("random-tours", "ppo", {}),
    *(
        (TOUR, algo, {"pump_back": True})
        for algo in ("maskable-ppo", "dqn", "sac", "q-learning", "afterstate")
    ),
    ("tour-dump-a", "afterstate", {"gauge": False, "actions": "continuous"}),
    *(
        ("refill-small", algo, {"gauge": False})
        for algo in ("ppo", "maskable-ppo", "dqn", "q-learning")
    ),
    *(
        ("fleet-two-vehicles", algo, {})
        for algo in ("ppo", "maskable-ppo", "dqn", "sac", "q-learning", "afterstate")
    ),
]


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("agents.training._FINAL_DRAWS", 2)
    monkeypatch.setattr("agents.training._CURVE_DRAWS", 1)
    monkeypatch.setattr("agents.training._CURVE_POINTS", 2)


def test_plain_ppo_learns_with_none_of_our_helpers():
    env = gym.make("irp_gym/TankerTour-v0")
    model = PPO("MlpPolicy", env, seed=0, n_steps=512)
    before = baselines.evaluate(model, env, deterministic=False).cost
    assert baselines.evaluate(model.learn(4096), env, deterministic=False).cost < before


@pytest.mark.parametrize(("instance", "algo", "options"), QUICK)
def test_a_run_repeats_and_loads_as_it_was_saved(tmp_path, instance, algo, options):
    run = agents.train(instance, algo, seed=1, steps=1500, out=tmp_path, **options)
    torch.manual_seed(99)
    again = agents.train(instance, algo, seed=1, steps=1500, **options)
    loaded, env = agents.load(tmp_path), run.make_env()
    assert loaded.record == run.record
    assert again.record.report == run.record.report
    assert baselines.evaluate(loaded, env).cost == baselines.evaluate(run, env).cost
    assert loaded.predict(env.reset(seed=0)[0])[0] in env.action_space
    assert "torch" in loaded.record.versions
    assert (tmp_path / "curve.csv").read_text().startswith("steps,seconds,cost,gap")


def test_an_agents_stochastic_policy_is_evaluated_exactly():
    run = agents.train(TOUR, steps=1000)
    report = baselines.evaluate(run, run.make_env(), deterministic=False)
    assert report.exact
    assert report.cost != run.record.report["cost"]
    assert agrees(baselines.simulate(run, run.make_env(), deterministic=False), report.cost)


def test_a_run_refuses_an_environment_that_it_does_not_fit():
    run = agents.train(TOUR, steps=100)
    for env in (make("scarce-10"), make(TOUR, gauge=False), make(TOUR, pump_back=True)):
        with pytest.raises(InputError, match="does not fit"):
            baselines.evaluate(run, env)
    assert baselines.evaluate(run, make("berman-larson")).exact


def test_nothing_is_overwritten_unasked(tmp_path):
    agents.train(TOUR, steps=100, out=tmp_path / "run")
    with pytest.raises(InputError, match="holds a run"):
        agents.train(TOUR, steps=100, out=tmp_path / "run")
    with pytest.raises(InputError, match="is not a run"):
        agents.train(TOUR, steps=100, out=tmp_path, overwrite=True)
    agents.train(TOUR, steps=100, seed=7, out=tmp_path / "run", overwrite=True)
    assert agents.load(tmp_path / "run").record.seed == 7


@pytest.mark.parametrize("algo", ["ppo", "dqn", "q-learning", "afterstate"])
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


def test_loading_does_not_read_a_model_files_pickles(tmp_path):
    run = agents.train(TOUR, steps=100, out=tmp_path)
    with zipfile.ZipFile(tmp_path / "model.zip") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        for name, content in (parts | {"data": b"unreadable"}).items():
            archive.writestr(name, content)
    assert baselines.evaluate(agents.load(tmp_path), make(TOUR)).cost == run.record.report["cost"]


def test_a_damaged_run_is_a_clear_error(tmp_path):
    agents.train(TOUR, steps=100, out=tmp_path)
    (tmp_path / "model.zip").write_bytes(b"half")
    with pytest.raises(InputError, match=r"model\.zip: is missing or damaged"):
        agents.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match="later release"):
        agents.load(tmp_path)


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


def test_training_leaves_the_callers_random_numbers_alone():
    state = torch.get_rng_state()
    agents.train(TOUR, steps=100)
    assert np.array_equal(torch.get_rng_state(), state)


@pytest.mark.parametrize(
    ("instance", "algo", "steps", "options"),
    [
        (TOUR, "q-learning", 500_000, {}),
        ("scarce-10", "afterstate", 50_000, {"pump_back": True}),
        ("tour-dump-b", "afterstate", 200_000, {"gauge": False}),
        ("fleet-two-vehicles", "afterstate", 200_000, {}),
    ],
)
def test_agents_come_close_to_the_optimum(instance, algo, steps, options):
    assert agents.train(instance, algo, steps=steps, **options).record.report["gap"] < 0.01


@pytest.mark.parametrize("algo", ["afterstate", "q-learning", "ppo"])
def test_an_agent_never_reads_the_instances_probabilities(algo):
    """Given the same experience, a learner that was handed another instance ends the same."""
    tour = load_instance("scarce-5")
    always_empty = {"values": [0], "probabilities": [1]}
    decoy = tour.replace(customers=[c.replace(level=always_empty) for c in tour.customers])
    env, answers = make(tour), []
    for told in (tour, decoy):
        settings = resolve_settings(algo, tour, {"n_envs": 8})
        learner = make_learner(algo, tour, env.unwrapped.model.options, settings, 0)
        learner.view = make(told, **learner.options).unwrapped.model
        ticks = iter(np.linspace(0, 1, 200))
        learner.learn(lambda steps, ticks=ticks: next(ticks))
        seen = np.random.default_rng(0).random((200, 3), np.float32)
        answers.append(learner.act(seen, True))
    assert np.array_equal(*answers)


def test_the_afterstate_agent_on_a_large_fleet(tmp_path, monkeypatch):
    monkeypatch.setattr("baselines.evaluation.reports._ESTIMATE_STEPS", 0)
    fleet = FleetGenerator(customers=10, discount=0.7).draw(0)
    run = agents.train(fleet, "afterstate", steps=300, out=tmp_path)
    ours = baselines.simulate(agents.load(tmp_path), run.make_env(), episodes=20)
    naive = baselines.simulate(
        baselines.make_policy("naive", make(fleet)), make(fleet), episodes=20
    )
    assert (ours - naive).interval[1] < 0


@pytest.mark.parametrize(
    ("instance", "algo"),
    [("refill-small", "sac"), ("random-tours", "q-learning"), ("fleet-25", "dqn")],
)
def test_an_algorithm_that_does_not_fit_says_what_to_use(instance, algo):
    with pytest.raises(InputError, match="se ppo"):
        agents.train(instance, algo)


def test_the_callback_logs_the_exact_gap_to_tensorboard(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    env = make(TOUR)
    callback = agents.GapCallback(env, every=100)
    model = PPO("MlpPolicy", env, n_steps=128, tensorboard_log=str(tmp_path))
    model.learn(256, callback)
    logged = EventAccumulator(str(tmp_path / "PPO_1")).Reload().Scalars("exact/gap")
    assert [event.step for event in logged] == [100, 200, 256]
    assert logged[-1].value == pytest.approx(baselines.evaluate(model, env).gap)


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


def test_the_librarys_special_values_keep_their_meaning():
    settings = {"gradient_steps": -1, "exploration_fraction": 0, "learning_starts": 0}
    settings |= {"n_envs": 4, "batch_size": 8}
    run = agents.train(TOUR, "dqn", steps=80, settings=settings)
    model = run.learner.model
    assert model._n_updates == model.num_timesteps - 4  # One for each step, bar the last round.
    model.exploration_schedule.spent = 0
    assert model.exploration_schedule(1) == pytest.approx(model.exploration_final_eps)
    with pytest.raises(InputError, match="-1 or a whole number"):
        agents.train(TOUR, "sac", settings={"gradient_steps": -2})
