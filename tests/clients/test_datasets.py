"""Minari datasets, and the worked examples of the ground truth. `make recipes` runs this file."""

import re
import shlex
import signal
from contextlib import suppress
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
import pytest
from minari.dataset._storages.hdf5_storage import HDF5Storage

import agents
import baselines
from irp_gym import FleetGenerator, InputError, load_instance, make
from tests.support import ROOT
from tests.support.disks import files_in, files_of_at_most
from tests.support.fleets import random_fleet
from tests.support.solvable import every_solvable_case

PAGE = (ROOT / "docs" / "ground-truth.md").read_text("utf-8")
ID = "irp/test-v0"


@pytest.fixture(autouse=True)
def datasets_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


def collected(policy, env, **settings):
    baselines.collect(policy, env, ID, **{"episodes": 2} | settings)
    return minari.load_dataset(ID)


def test_the_worked_examples(irp):
    for line in "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines():
        irp(*shlex.split(line)[1:])
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names := {})
    assert names["mdp"].cost(names["result"].v) == pytest.approx(names["best"].cost)
    errors = [each.error for _, each in names["callback"].critic_history]
    assert errors[-1] < errors[0] / 2
    assert names["cloned"].exact
    assert 0 <= names["cloned"].gap < names["dataset"].storage.metadata["report"]["gap"] / 2
    assert (
        abs(names["estimate"] - names["true_cost"])
        < 1.5 * names["margin"]
        < 0.3 * names["true_cost"]
    )


@every_solvable_case
def test_the_recovered_environment_repeats_each_episode(instance, options):
    dataset = collected("optimal", make(instance, **options), epsilon=0.3)
    env, metadata = dataset.recover_environment(), dataset.storage.metadata
    for episode, facts in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        assert (env.reset(seed=int(facts["seed"]))[0] == episode.observations[0]).all()
        assert all(env.action_space.contains(action) for action in episode.actions)
        assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
        costs = sum(value for key, value in episode.infos.items() if key.startswith("cost_"))
        assert costs[1:] == pytest.approx(-episode.rewards)
    assert metadata["report"]["exact"]
    assert metadata["optimal_value"] == -baselines.solve(env).cost
    assert metadata["naive_value"] == -metadata["report"]["naive_cost"]


@pytest.mark.parametrize(
    ("instance", "fields"),
    [("scarce-5", {}), ("fleet-two-vehicles", {}), ("dispatch-3", {"objective": "average"})],
)
@pytest.mark.parametrize(("policy", "score"), [("naive", 0), ("optimal", 1)])
def test_minaris_own_scores_are_0_for_naive_and_1_for_optimal(instance, fields, policy, score):
    dataset = collected(policy, make(load_instance(instance, **fields)), episodes=12)
    returns = np.array([episode.rewards.sum() for episode in dataset])
    scores = minari.get_normalized_score(dataset, returns)
    assert scores.mean() == pytest.approx(score, abs=4 * scores.std() / np.sqrt(len(scores)))


def test_a_reward_wrapper_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="own rewards, without TransformReward"):
        collected("naive", gym.wrappers.TransformReward(make("scarce-5"), abs))


@baselines.stochastic
def half_hearted(observation):
    return [0.9, 0.1] if observation[0] > 0.3 else [0.4, 0.6]


@pytest.mark.parametrize(
    ("policy", "instance", "options", "epsilon"),
    [
        ("optimal", "scarce-5", {"actions": "continuous"}, 0.4),
        ("random", "berman-larson", {"pump_back": True}, 0),
        (half_hearted, load_instance("refill-small", days=8), {}, 0.2),
        ("naive", random_fleet(1, 2, discount=0.5), {}, 0.5),
    ],
    ids=["continuous", "random", "stochastic", "fleet"],
)
def test_the_probabilities_and_the_value_are_those_of_the_episodes(
    policy, instance, options, epsilon
):
    dataset = collected(policy, make(instance, **options), epsilon=epsilon, episodes=400)
    episodes, metadata = list(dataset), dataset.storage.metadata
    discounts = metadata["discount"] ** np.arange(len(episodes[0]))
    returns = np.array([each.rewards @ discounts for each in episodes])
    assert abs(returns.mean() - metadata["policy_value"]) < 4 * returns.std() / 20

    # Under any policy that can take every distinct action, 1 / p averages their number.
    model = dataset.recover_environment().unwrapped.model
    low, high = model.offer_range(
        model.states_of(np.vstack([e.observations[:-1] for e in episodes]))
    )
    stated = np.concatenate([each.infos["action_probability"][1:] for each in episodes])
    ratios = 1 / stated / (high - low + 1).prod(axis=1)
    assert abs(ratios.mean() - 1) <= 4 * ratios.std() / np.sqrt(len(ratios)) + 1e-9
    if (every := episodes[0].infos.get("action_probabilities")) is not None:
        assert every[1:].sum(axis=1) == pytest.approx(1)
        taken = every[1:][np.arange(len(episodes[0])), episodes[0].actions]
        assert taken == pytest.approx(stated[: len(taken)])


def test_a_run_is_collected_by_the_command(irp):
    agents.train("berman-larson", steps=500, out="runs/first")
    arguments = ["berman-larson", "--policy", "runs/first", "--stochastic"]
    result = irp.json("collect", *arguments, "--episodes", 5, "--out", "own")
    assert result["cost"] == pytest.approx(irp.json("evaluate", *arguments)["cost"])
    dataset = minari.MinariDataset(Path(result["path"], "data"))
    assert Path(result["path"]) == Path("own/irp/tour/first-v0") and dataset.total_episodes == 5
    assert (dataset[0].infos["action_probability"][1:] < 1).any()


def test_a_large_fleet_and_a_policy_with_memory_get_an_estimate(short_estimates):
    fleet = FleetGenerator(customers=12, district_sizes=2, levels=4, discount=0.5).draw(0)
    dataset = collected("d-day", make(fleet), epsilon=0.1)
    assert not dataset.storage.metadata["report"]["exact"]
    assert (dataset[0].infos["log_action_probability"][1:] < 0).all()
    assert ID in minari.list_local_datasets()


def test_nothing_is_lost(tmp_path):
    env, first = make("berman-larson"), collected("naive", make("berman-larson"))[0].rewards
    with pytest.raises(InputError, match="exists already"):
        collected("optimal", env)
    with pytest.raises(ZeroDivisionError):
        collected(lambda observation: 1 // 0, env, overwrite=True)
    assert (minari.load_dataset(ID)[0].rewards == first).all()
    assert [each.name for each in (tmp_path / "datasets/irp").iterdir()] == ["test-v0"]
    assert len(collected("optimal", env, episodes=3, overwrite=True)) == 3
    (tmp_path / "notes-v1").mkdir()
    with pytest.raises(InputError, match="is not a dataset"):
        baselines.collect("naive", env, "notes-v1", folder=tmp_path, overwrite=True)


def test_bad_requests_are_refused():
    env, rng = make("refill-small"), np.random.default_rng(0)
    for arguments, settings, message in [
        (("naive", env, "../up-v0"), {}, "id looks like"),
        (("naive", env, ID), {"epsilon": 2}, "epsilon must be"),
        (("naive", env, ID), {"episodes": 0}, "episodes must be"),
        (("naive", make("random-tours"), ID), {}, "one instance"),
        (("naive", gym.wrappers.FlattenObservation(env), ID), {}, "wrappers"),
        (("naive", make("berman-larson", timing_cost=False), ID), {}, "wrappers"),
        ((lambda observation: rng.integers(2), env, ID), {}, "does not state their probabilities"),
    ]:
        with pytest.raises(InputError, match=message):
            baselines.collect(*arguments, **settings)


@pytest.mark.parametrize("room", [1_000, 400_000])
@pytest.mark.parametrize("name", ["scarce-5", "districts-32"])
def test_a_full_disk_is_named_and_the_old_dataset_stays(irp, name, room):
    command = ["collect", name, "--policy", "naive", "--out", "data", "--overwrite", "--episodes"]
    irp(*command, 1)
    before = files_in("data")
    with files_of_at_most(room):
        assert "naive-v0: cannot be written" in irp.error(*command, 300)
    assert files_in("data") == before


def test_ctrl_c_is_obeyed_even_if_the_library_swallows_it(monkeypatch, tmp_path):
    def swallow(*_):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(HDF5Storage, "update_episodes", swallow)
    with pytest.raises(KeyboardInterrupt):
        baselines.collect("naive", make("scarce-5"), ID)
    assert files_in(tmp_path) == {}
