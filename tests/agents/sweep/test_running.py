import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import agents
from agents.sweep.statistics import interquartile_mean
from irp_gym import InputError, load_instance

pytestmark = pytest.mark.slow

TOUR = "berman-larson-priority"
OWN = """
import os, pathlib, random, time

def generous(observation):
    return 12

def moody(observation):
    return random.choice([2, 12])

def trainer(env, seed, steps=None):
    return lambda observation: seed

def broken(env):
    raise RuntimeError("<b>no</b>")

def deadly(env):
    os._exit(1)

def slow(env, seed):
    with open(pathlib.Path.cwd() / "started.txt", "a") as log:
        print(seed, file=log)
    time.sleep(0.5)
    return lambda observation: seed
"""


@pytest.fixture(autouse=True)
def own_methods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(OWN)
    yield
    sys.modules.pop("mine", None)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_interquartile_mean():
    values = np.random.default_rng(0).normal(size=(3, 20))
    summary = interquartile_mean(values.tolist())
    assert summary.value == pytest.approx(stats.trim_mean(values.ravel(), 0.25))
    theirs = stats.bootstrap(
        values,
        lambda *groups: stats.trim_mean(np.concatenate(groups), 0.25),
        method="percentile",
        n_resamples=1000,
        random_state=0,
    )
    assert summary.interval == pytest.approx(tuple(theirs.confidence_interval), abs=0.05)
    assert interquartile_mean([[1], [2]]).interval is None


def test_a_sweep_with_own_methods_failures_and_awkward_names(irp):
    name = "=a_b$x$<i>&.json"
    load_instance(TOUR).save(name)
    methods = ["naive", "q-learning", "mine:generous", "mine:moody", "mine:trainer", "mine:broken"]
    arguments = [
        name,
        *(f"-m{m}" for m in methods),
        "--seeds",
        2,
        "--steps",
        2000,
        "--episodes",
        20,
    ]
    irp("benchmark", *arguments, "--workers", 1, status=1)
    results = {result.key[::2]: result for result in agents.load_results("results")}
    assert results["mine:generous", 0].cost == pytest.approx(318.828952)
    assert results["mine:trainer", 0].cost > results["mine:trainer", 1].cost
    assert "no" in results["mine:broken", 1].error
    page = Path("results/report.html").read_text("utf-8")
    assert all(text not in page for text in ("<i>", "<b>", "http", "<script"))
    assert page.count("data:image/png") == 5
    assert page.count('estimate">≈') == 5
    assert r"=a\_b\$x\$\textless{}i\textgreater{}\&" in Path("results/report.tex").read_text()
    assert r"\<i\>" in Path("results/report.md").read_text()
    with Path("results/results.csv").open() as file:
        assert {row["case"] for row in csv.DictReader(file)} == {f"'{name}"}


def test_a_process_that_dies_sinks_only_its_own_run():
    results = agents.benchmark(
        ["mine:deadly", "naive"], [TOUR, "refill-small+no-gauge"], out="out", seeds=1, workers=2
    )
    assert [result.error is None for result in results] == [False, True, False, True]


def test_a_killed_sweep_resumes_without_repeating_work():
    command = [
        sys.executable,
        "-m",
        "irp_cli",
        "benchmark",
        TOUR,
        "-m",
        "mine:slow",
        "--workers",
        "1",
    ]
    with subprocess.Popen(command) as sweep:
        wait_for(lambda: len(list(Path("results/results").glob("[!.]*.json"))) >= 2)
        sweep.send_signal(signal.SIGKILL)
    done = {result.seed for result in agents.load_results("results")}
    Path("started.txt").unlink()
    assert len(agents.benchmark(["mine:slow"], [TOUR], out="results", workers=1)) == 5
    assert set(map(int, Path("started.txt").read_text().split())) == set(range(5)) - done


def test_a_folder_never_mixes_two_sweeps():
    load_instance(TOUR).save("tour.json")
    agents.benchmark(["naive"], ["tour.json"], out="out", seeds=1, workers=1)
    with pytest.raises(InputError, match="another budget"):
        agents.benchmark(["naive"], ["tour.json"], out="out", steps=5)
    load_instance("berman-larson").save("tour.json", overwrite=True)
    with pytest.raises(InputError, match="has changed"):
        agents.benchmark(["naive"], ["tour.json"], out="out")
    with pytest.raises(InputError, match="not a benchmark's"):
        agents.benchmark(["naive"], [TOUR], out=".")
    with pytest.raises(InputError, match="Did you mean 'ppo'"):
        agents.benchmark(["poo"], [TOUR], out="new")


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    """The workers run in a folder of their own, where neither the method nor the instance is."""
    from distributed import Client, LocalCluster

    load_instance(TOUR).save("tour.json")
    (away := tmp_path / "away").mkdir()
    sweep = {"methods": ["mine:slow", "ppo"], "instances": ["tour.json"], "seeds": 3, "steps": 600}
    local_only = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local_only) as cluster, Client(cluster) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "1"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=away) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=60)

            def stop_one(share, result):
                if workers[0].poll() is None:
                    os.kill(workers[0].pid, signal.SIGKILL)

            address = cluster.scheduler_address
            remote = agents.benchmark(**sweep, out="remote", scheduler=address, progress=stop_one)
            assert workers[0].wait() == -signal.SIGKILL
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    local = agents.benchmark(**sweep, out="local", workers=1)
    assert [(r.key, r.cost, r.error) for r in remote] == [(r.key, r.cost, None) for r in local]
    assert (away / "started.txt").exists()
