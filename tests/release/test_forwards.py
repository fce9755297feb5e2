"""Old module paths and names warn and lead to the new ones. Those in stored data do not warn."""

import re
import subprocess
import sys
import warnings
import zipfile
from base64 import b64decode
from importlib import import_module
from json import loads

import pytest

import agents
import baselines
import irp_gym
from irp_gym import forwards
from irp_gym.refill.env import RefillEnv
from tests.support import DATA

RUNS = DATA / "format-1" / "runs"
PLAIN_LOADS = {"ppo": "PPO", "dqn": "DQN", "sac": "SAC", "maskable-ppo": "MaskablePPO"}


def find(path):
    module, _, name = path.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


@pytest.fixture
def not_yet_imported(monkeypatch):
    """A module warns only when it is first imported."""
    for package in (irp_gym, irp_gym.fleet, baselines, baselines.fleet, agents):
        for name in list(vars(package)):
            if f"{package.__name__}.{name}" in forwards.FORWARDS:
                monkeypatch.delitem(vars(package), name)
    for old in forwards.FORWARDS:
        monkeypatch.delitem(sys.modules, old, raising=False)


@pytest.mark.usefixtures("not_yet_imported")
@pytest.mark.parametrize("old", forwards.FORWARDS)
def test_each_forward_leads_to_its_new_home_and_names_it(old):
    new = forwards.FORWARDS[old]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = find(old)
    assert found is find(new)
    messages = [str(each.message) for each in caught if "since release" in str(each.message)]
    if old.startswith(("agents.networks", "agents.stable_baselines", "baselines.fleet.solver")):
        assert messages == []
    else:
        assert all(part in messages[-1] for part in new.split(":"))


@pytest.mark.usefixtures("not_yet_imported")
@pytest.mark.parametrize(
    "code",
    [
        "from irp_gym.laws import Wiener",
        "from irp_gym import laws; Wiener = laws.Wiener",
        "import irp_gym; Wiener = irp_gym.laws.Wiener",
        "from irp_gym.laws import *",
        "import importlib; Wiener = importlib.import_module('irp_gym.laws').Wiener",
    ],
)
def test_every_form_of_import_works_and_the_warning_points_at_the_users_line(code):
    names = {}
    with pytest.warns(DeprecationWarning, match="irp_gym.laws") as caught:
        exec(compile(code, "mine.py", "exec"), names)
    assert names["Wiener"] is irp_gym.Wiener
    assert {each.filename for each in caught} == {"mine.py"}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_limit_set_through_an_old_path_takes_effect(monkeypatch):
    monkeypatch.setattr("irp_gym.files.MAX_JSON_DEPTH", 1)
    with pytest.raises(irp_gym.InputError, match="nested deeper"):
        irp_gym.load_instance(DATA / "format-1" / "instances" / "tour.json")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_name_that_never_existed_is_still_an_error():
    for package in (irp_gym, agents, import_module("irp_gym.env")):
        assert not hasattr(package, "nothing")
    with pytest.raises(ModuleNotFoundError):
        import_module("irp_gym.sheets.nothing")


@pytest.mark.slow
def test_old_names_are_found_through_a_package_and_by_a_star():
    code = (
        "from irp_gym.sheets import reader; reader.Spelling\n"
        "from baselines.policy import *; Chances, Policy"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_subclass_that_overrides_pose_is_still_called():
    class Watched(RefillEnv):
        def pose(self, state):
            super().pose(state)
            self.seen = state

    env = Watched()
    env.set_state(state := env.state + 1)
    assert env.seen is state and env.state.tolist() == state.tolist()


def test_pose_is_set_state():
    env = irp_gym.make("fleet-two-vehicles").unwrapped
    with pytest.warns(DeprecationWarning, match="set_state"):
        env.pose(0 * env.state)
    assert not env.state.any()


@pytest.mark.slow
def test_plain_stable_baselines_opens_stored_models_and_specs_with_no_warning():
    lines = [
        "import warnings",
        "warnings.filterwarnings('error', '.*since release')",
        "from stable_baselines3 import DQN, PPO, SAC",
        "from sb3_contrib import MaskablePPO",
        *(
            f"model = {kind}.load({str(RUNS / run / 'model.zip')!r})\n"
            "model.predict(model.observation_space.sample())\n"
            "assert model.lr_schedule(1.0) >= 0"
            for run, kind in PLAIN_LOADS.items()
        ),
        "import baselines.fleet.solver, gymnasium",
        *(
            f"gymnasium.envs.registration.load_env_creator('irp_gym.{problem}.{point}')"
            for problem in ("tour", "refill", "fleet")
            for point in (f"env:{problem.title()}Env", f"vector:{problem.title()}VectorEnv")
        ),
    ]
    done = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_a_model_saved_today_names_only_these_modules(tmp_path):
    """If this fails, a module that stored models name has moved. Forward it without a warning."""
    agents.train("refill-small", "dqn", steps=100, out=tmp_path / "run")
    data = loads(zipfile.ZipFile(tmp_path / "run" / "model.zip").read("data")).values()
    pickles = [b64decode(d[":serialized:"]) for d in data if isinstance(d, dict) and ":type:" in d]
    named = set(re.findall(rb"\b(?:agents|irp_gym|baselines)\.[a-z_.]+", b" ".join(pickles)))
    assert named == {b"agents.learners.networks", b"agents.learners.stable_baselines"}
