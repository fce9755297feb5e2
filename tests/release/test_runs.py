"""A release's stored runs act as they did, and its benchmark can be continued."""

import json
import shutil

import pytest

import agents
from tests.release import runs
from tests.release.releases import assert_same, each_case, folder_of

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("error:.*since release:DeprecationWarning")
@pytest.mark.parametrize(("release", "name"), each_case(runs.TRAININGS))
def test_a_stored_run_opens_whole_and_acts_as_it_did(release, name, recorded):
    folder = folder_of(release) / "runs" / name
    run = agents.load(folder)
    assert run.record.model_dump(mode="json") == json.loads((folder / "run.json").read_bytes())
    assert_same(runs.actions(run), recorded(release, "actions")[name])


@pytest.mark.parametrize("release", runs.TRAININGS)
def test_every_recorded_run_is_loaded(release, recorded):
    assert list(recorded(release, "actions")) == list(runs.TRAININGS[release])


@pytest.mark.parametrize("release", runs.BENCHMARKS)
def test_stored_results_open_whole_and_are_not_run_again(release, tmp_path):
    stored = folder_of(release) / "benchmark"
    files = [json.loads(file.read_bytes()) for file in stored.glob("results/*.json")]
    results = agents.benchmark(
        **runs.BENCHMARKS[release], out=shutil.copytree(stored, tmp_path / "copy")
    )
    assert len(results) == len(files)
    assert all(result.model_dump(mode="json") in files for result in results)
