import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import agents
from irp_gym import InputError, load_instance
from tests.agents.support import TOUR

pytestmark = pytest.mark.usefixtures("own_methods")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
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
    # Its figures, its differences from the rest, and its indicators.
    assert page.count('estimate">≈') == 3 + 2 * 4 + 2
    assert r"=a\_b\$x\$\textless{}i\textgreater{}\&" in Path("results/report.tex").read_text()
    assert r"\<i\>" in Path("results/report.md").read_text()
    with Path("results/results.csv").open() as file:
        assert {row["case"] for row in csv.DictReader(file)} == {f"'{name}"}


@pytest.mark.slow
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
    assert len(agents.benchmark(["mine:slow"], [TOUR], out="results", workers=1)) == 6
    assert set(map(int, Path("started.txt").read_text().split())) == set(range(6)) - done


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


@pytest.mark.parametrize("arguments", [("naive", [TOUR]), (["naive"], "tours-v1")])
def test_a_single_name_is_not_read_letter_by_letter(arguments):
    with pytest.raises(InputError, match=r"give a list, such as \['(naive|tours-v1)'\]"):
        agents.benchmark(*arguments, out="out")
