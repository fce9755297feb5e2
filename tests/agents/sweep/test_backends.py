import os
import signal
import subprocess
import sys

import pytest

import agents
from agents.sweep import backends
from agents.sweep.cases import read_cases
from agents.sweep.planning import plan_jobs
from irp_gym import load_instance
from tests.agents.support import LOCAL_ONLY, TOUR

pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("own_methods")
def test_a_process_that_dies_sinks_only_its_own_run():
    results = agents.benchmark(
        ["mine:deadly", "naive"], [TOUR, "refill-small+no-gauge"], out="out", seeds=1, workers=2
    )
    assert [result.error is None for result in results] == [False, True, False, True]


@pytest.mark.usefixtures("own_methods")
@pytest.mark.cluster
def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    """The workers run in a folder of their own, where neither the method nor the instance is."""
    from distributed import Client, LocalCluster

    load_instance(TOUR).save("tour.json")
    (away := tmp_path / "away").mkdir()
    sweep = {"methods": ["mine:slow", "ppo"], "instances": ["tour.json"], "seeds": 3, "steps": 600}
    with LocalCluster(n_workers=0, **LOCAL_ONLY) as cluster, Client(cluster) as client:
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


def test_jobs_that_dask_blames_for_a_lost_worker_are_tried_alone(monkeypatch):
    from distributed import KilledWorker, LocalCluster

    def outcomes(client, jobs):
        """Dask's answer when the job with seed 0 kills each worker that holds it."""
        deadly = any(job.blank.seed == 0 for job in jobs)
        for job in jobs:
            yield job, KilledWorker("a task", worker, 3) if deadly else job.blank

    worker = type("Worker", (), {"address": "a worker"})
    monkeypatch.setattr(backends, "_outcomes", outcomes)
    with LocalCluster(n_workers=0, **LOCAL_ONLY) as cluster:
        jobs = plan_jobs(["naive"], read_cases([TOUR], {}), 3, {}, None)
        results = list(backends.run_on_cluster(jobs, cluster.scheduler_address))
    assert [result.error is None for result in results] == [False, True, True]
