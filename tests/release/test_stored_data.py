"""What users may rely on in every later release."""

import json
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

import agents
import baselines
import irp_gym
from tests.support import DATA, ROOT

STORED = DATA / "format-1"


@pytest.mark.parametrize("file", sorted(STORED.glob("instances/*")), ids=lambda file: file.name)
def test_stored_instances_open_whole(file):
    assert irp_gym.load_instance(file).as_dict() == json.loads(file.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("folder", sorted(STORED.glob("runs/*")), ids=lambda folder: folder.name)
def test_stored_runs_load_and_score_as_they_did(folder):
    run = agents.load(folder)
    stored = json.loads((folder / "run.json").read_text("utf-8"))
    assert run.record.model_dump(mode="json") == stored
    report = baselines.evaluate(run, run.make_env())
    assert report.cost == pytest.approx(stored["report"]["cost"], rel=1e-4)


@pytest.mark.slow
def test_a_stored_run_on_a_variant_loads_whole_and_scores_as_it_did():
    run = agents.load(folder := DATA / "format-5" / "runs" / "late")
    stored = json.loads((folder / "run.json").read_text("utf-8"))
    assert run.record.model_dump(mode="json") == stored and stored["format"] == 2
    paid = baselines.simulate(run, run.make_env(), episodes=3)
    assert paid.samples.tolist() == [539.0, 398.0, 630.0]


@pytest.mark.slow
def test_stored_results_open_whole_and_resume(tmp_path):
    files = [json.loads(file.read_text("utf-8")) for file in STORED.glob("benchmark/results/*")]
    shutil.copytree(STORED / "benchmark", tmp_path / "copy")
    methods = ["naive", "afterstate"]
    results = agents.benchmark(
        methods, ["berman-larson-priority"], out=tmp_path / "copy", seeds=1, steps=500
    )
    assert len(results) == 2
    assert all(result.model_dump(mode="json") in files for result in results)


@pytest.mark.parametrize(
    ("stored", "formats"),
    [("format-2", [1, 2]), ("format-3", [3, 3, 3]), ("format-4", [4, 4]), ("format-5", [5, 5])],
)
def test_stored_results_of_later_formats_open_whole(stored, formats):
    folder = DATA / stored / "benchmark"
    files = [json.loads(file.read_text("utf-8")) for file in folder.glob("results/*")]
    results = agents.load_results(folder)
    assert sorted(result.format for result in results) == formats
    assert all(result.model_dump(mode="json") in files for result in results)


@pytest.mark.parametrize("package", [irp_gym, baselines, agents, baselines.tour, baselines.fleet])
def test_every_public_name_exists_and_is_documented(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_dependencies_are_ranges_and_not_pins():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in map(Requirement, project["dependencies"]):
        assert {bound.operator for bound in requirement.specifier} == {">="}, requirement


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path)
    code = (
        "import irp_cli, irp_gym.readers.sheets.writer as writer, agents.learners.tuned as tuned\n"
        f"assert all(m.__file__.startswith({str(tmp_path)!r}) for m in (irp_cli, writer, tuned))\n"
        "assert tuned.settings_file('ppo').exists()\n"
        "writer.write_template('t.csv')\n"
        "import irp_course.handout as handout; handout.write_course('mine')\n"
        "irp_cli.main(['solve', 'berman-larson-priority'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert "307.511" in done.stdout, done.stderr
    for file in ("1_the_tour.ipynb", "samples/sites.csv", "manual/tutorial.md"):
        assert (tmp_path / "mine" / file).exists()
