import json
import zipfile

import pytest
import torch

import agents
import baselines
from irp_gym import InputError, make
from tests.agents.support import TOUR

pytestmark = pytest.mark.usefixtures("few_draws")

SHORT_RUNS = [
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
QUICK_TO_TRAIN = [(TOUR, "q-learning"), (TOUR, "afterstate")]


@pytest.mark.parametrize(
    ("instance", "algo", "options"),
    [
        pytest.param(*run, marks=() if run[:2] in QUICK_TO_TRAIN else pytest.mark.slow)
        for run in SHORT_RUNS
    ],
)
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


@pytest.mark.slow
def test_nothing_is_overwritten_unasked(tmp_path):
    agents.train(TOUR, steps=100, out=tmp_path / "run")
    with pytest.raises(InputError, match="holds a run"):
        agents.train(TOUR, steps=100, out=tmp_path / "run")
    with pytest.raises(InputError, match="is not a run"):
        agents.train(TOUR, steps=100, out=tmp_path, overwrite=True)
    agents.train(TOUR, steps=100, seed=7, out=tmp_path / "run", overwrite=True)
    assert agents.load(tmp_path / "run").record.seed == 7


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
    "damage",
    [
        lambda record: record["settings"].update(n_envs="x"),
        lambda record: record["settings"].clear(),
        lambda record: record["options"].update(gauge=[[]], colour=1),
        lambda record: record["instance"].pop("customers"),
        lambda record: record["budget"].clear(),
        lambda record: record.pop("steps"),
    ],
)
def test_a_damaged_record_is_named_with_the_cure(tmp_path, damage):
    agents.train(TOUR, "afterstate", steps=10, out=tmp_path)
    damage(record := json.loads((tmp_path / "run.json").read_text()))
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=r"run\.json: .*damaged.*train it again"):
        agents.resume(tmp_path)
