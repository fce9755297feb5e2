"""Other libraries on our environments. `make recipes` installs them and runs this file."""

import re

import gymnasium as gym
import minari
import pytest
import torch
from skrl.envs.wrappers.torch import wrap_env
from tianshou.data import Batch, ReplayBuffer
from torchrl.envs import GymWrapper
from torchrl.envs.utils import check_env_specs

import baselines
from irp_gym import InputError, load_instance, make
from tests.support import ROOT, agrees

PAGE = (ROOT / "docs" / "other-libraries.md").read_text("utf-8")
RECIPES = dict(re.findall(r"^## ([^\n]*).*?```python\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
NAMES = ["tour-dump-a", "random-tours", "refill-small", "fleet-two-vehicles"]


def test_the_page_has_its_five_recipes():
    assert len(RECIPES) == PAGE.count("```python") == 5


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_learns_and_ends_at_an_exact_gap(title, monkeypatch):
    evaluate, calls = baselines.evaluate, []
    monkeypatch.setattr(
        baselines, "evaluate", lambda *a, **k: calls.append((a, k)) or evaluate(*a, **k)
    )
    exec(RECIPES[title], names := {})
    report, (arguments, keywords) = names["report"], calls[0]
    assert report.exact
    assert 0 <= report.gap < evaluate("random", make(names["env"].unwrapped.instance)).gap
    episodes = 4000 // names["env"].unwrapped.model.horizon
    assert agrees(baselines.simulate(*arguments, **keywords, episodes=episodes), report.cost)
    for own in {"policy", "actor"} & names.keys():
        with pytest.raises(InputError, match=r"baselines\.batched"):
            evaluate(names[own], names["env"])


@pytest.mark.parametrize("name", NAMES)
def test_tianshou_stores_a_flat_info(name):
    env, buffer = make(name, info="flat"), ReplayBuffer(10)
    observation, _ = env.reset(seed=0)
    for _ in range(2):
        following, reward, terminated, truncated, info = env.step(act := env.action_space.sample())
        ends = {"terminated": terminated, "truncated": truncated}
        buffer.add(
            Batch(obs=observation, act=act, rew=reward, obs_next=following, info=info, **ends)
        )
    stored = sum(buffer.info[key][1] for key in info if key.startswith("cost_"))
    assert stored == pytest.approx(-reward)


@pytest.mark.parametrize("name", NAMES)
def test_torchrl_reads_a_flat_info_and_the_native_vector(name):
    single = GymWrapper(make(name, info="flat"), categorical_action_encoding=True)
    check_env_specs(single := single.auto_register_info_dict())
    after = single.rollout(3)["next"]
    costs = sum(after[key].flatten() for key in after.keys() if key.startswith("cost_"))  # noqa: SIM118
    assert costs.numpy() == pytest.approx(-after["reward"].flatten().numpy(), rel=1e-5)

    options = {"instance": name, "info": "flat", "autoreset_mode": "SameStep"}
    many = gym.make_vec(make(name).spec.id, 3, max_episode_steps=2, **options)
    steps = GymWrapper(many, categorical_action_encoding=True).rollout(6, break_when_any_done=False)
    assert steps["next", "done"].sum() == 9


@pytest.mark.filterwarnings("ignore::UserWarning")  # It asks for an author and a description.
@pytest.mark.parametrize("name", NAMES)
def test_minari_records_episodes_and_recovers_the_environment(name, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    instance = load_instance(name).replace(description="Not the built-in one.")
    env = minari.DataCollector(make(instance, info="flat"), record_infos=True)
    env.reset(seed=0)
    assert baselines.evaluate("naive", env).exact  # It adds nothing to the dataset.
    while not any(env.step(env.action_space.sample())[2:4]):
        pass
    env.create_dataset("irp/test-v0")
    dataset = minari.load_dataset("irp/test-v0")
    assert len(dataset) == 1
    costs = sum(value for key, value in dataset[0].infos.items() if key.startswith("cost_"))
    assert costs == pytest.approx([0, *-dataset[0].rewards])
    assert dataset.recover_environment().unwrapped.source == instance


@pytest.mark.parametrize("name", [*NAMES, "dispatch-3"])
def test_skrl_wraps_the_native_vector(name):
    envs = wrap_env(gym.make_vec(make(name).spec.id, 4, instance=name), verbose=False)
    if name == "dispatch-3":  # skrl has no MultiBinary actions.
        assert envs.num_envs == 4
        return
    envs.reset()
    actions = torch.zeros(4, *envs.action_space.shape or (1,), dtype=torch.int64)
    assert envs.step(actions)[1].shape == (4, 1)
