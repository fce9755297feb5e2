import re
import shutil
import subprocess
from pathlib import Path

import pytest

import agents
from agents.sweep.report import write_report
from agents.sweep.results import Result
from agents.sweep.running import shipped_beside
from agents.sweep.statistics import details, summarise
from baselines.best_known import best_known
from irp_gym import InputError, load_instance
from irp_gym.suites import SUITES
from tests.support import DATA


def run(method, case, seed, gap, **more):
    figures = {"cost": 100 * (1 + gap), "optimal_cost": 100, "gap": gap, "score": 1 - gap}
    blank = {"method": method, "case": case, "seed": seed, "budget": {}, "instance_digest": ""}
    return Result(**blank, **figures, exact=True, **more)


def tables(results):
    return {table.title: table for table in summarise(results) + details(results)}


def test_methods_are_ranked_only_on_every_case_and_compared_on_those_that_they_share():
    results = [run("rule", case, 0, 0.3, one_policy=True) for case in "ab"]
    results += [run("agent", case, seed, 0.1 * (seed + 1)) for case in "ab" for seed in range(2)]
    results += [run("part", "a", seed, 0.01 * seed) for seed in range(6)]
    found = tables(results)
    assert found["By case"].cells()[0] == [
        "a",
        "100.00",
        "part",
        "6",
        "102.5 [100.0, 105.0]",
        "2.5% [0.0, 5.0]",
        "0.975",
    ]
    ranking = found["Over the cases with an optimum"]
    assert [row[:3] for row in ranking.rows] == [
        [1, "agent", "2 of 2"],
        [2, "rule", "2 of 2"],
        [None, "part", "1 of 2"],
    ]
    assert found["Paired differences, over the cases"].rows == [
        ["agent", "rule", 2, 2, "-15.0 (-20.0 to -10.0)", "better on each seed"],
        ["part", "rule", 1, 6, "-27.5 [-30.0, -25.0]", "better"],
        ["part", "agent", 1, 2, "-14.5 (-19.0 to -10.0)", "better on each seed"],
    ]
    assert "only the range" in " ".join(ranking.notes)


def test_the_order_of_two_methods_changes_only_the_sign():
    rule = [run("rule", "a", 0, 0.3, one_policy=True)]
    agent = [run("agent", "a", seed, 0.1 * seed) for seed in range(6)]
    first, second = (tables(r)["Paired differences, by case"] for r in (rule + agent, agent + rule))
    assert first.rows[0][3:] == [6, "-5 [-30, 20]", "-5 [-30, 20]", "not clear"]
    assert second.rows[0][3:] == [6, "5 [-20, 30]", "5 [-20, 30]", "not clear"]


def test_a_seed_that_failed_on_one_case_is_left_out_of_the_mean_over_cases():
    results = [run("m", "easy", seed, 0) for seed in range(2)] + [run("m", "hard", 0, 1)]
    results.append(run("m", "hard", 1, 0, error="no"))
    (row,) = tables(results)["Over the cases with an optimum"].rows
    assert row[2:6] == ["2 of 2", 1, None, "50.0%"]


@pytest.mark.parametrize("stored", ["format-1", "format-2", "format-3", "format-4", "format-5"])
def test_stored_results_of_every_format_make_a_report(stored):
    found = tables(agents.load_results(DATA / stored / "benchmark"))
    given = found["What each method was given"].column("aids")
    assert ("not recorded" in given) == (stored < "format-3")
    assert ("Indicators" in found) == (stored >= "format-4")


@pytest.mark.parametrize("suite", ["tours-v1", "fleets-v1"])
def test_the_shipped_results_cover_the_suite_and_give_their_budgets_in_steps(suite):
    shipped = shipped_beside([], [suite], None)
    for method in ("naive", "ppo", "afterstate"):
        keys = {run.key[1:] for run in shipped if run.method == f"{method} (shipped)"}
        assert keys == {(case, seed) for case in SUITES[suite] for seed in range(3)}
    assert all(run.steps for run in shipped if run.curve)
    assert not any("seconds" in run.budget or run.error for run in shipped)


@pytest.mark.parametrize("suite", ["fleets-v2", "dispatches-v1"])
def test_the_newer_suites_have_default_budgets_and_a_planner_that_is_known_to_one_percent(suite):
    shipped = shipped_beside([], [suite], None)
    assert not any(run.budget or run.error for run in shipped)
    for method in ("naive", "look-ahead"):
        assert {run.case for run in shipped if run.method.startswith(method)} == set(SUITES[suite])
    for run in shipped:
        if run.method.startswith("look-ahead") and not run.exact:
            assert run.interval == pytest.approx([run.cost] * 2, rel=0.01)


def test_half_of_the_second_suite_of_fleets_has_an_optimum_and_the_rest_a_best_known_policy():
    shipped = shipped_beside([], ["fleets-v2"], None)
    solved = {run.case for run in shipped if run.optimal_cost is not None}
    table = tables(shipped)["Against the best known policy"]
    assert len(solved) == 6 and set(table.column("case")) == set(SUITES["fleets-v2"]) - solved
    cells = {(row[0], row[3]): row[4] for row in table.rows}
    costs = {run.method[:5]: run.cost for run in shipped if run.case == "bulk-30+search"}
    excess = 100 * (costs["naive"] / costs["look-"] - 1)
    shown = re.search(r"[\d.]+", cells["bulk-30+search", "naive (shipped)"])[0]
    assert float(shown) == pytest.approx(excess, abs=0.5)


def test_a_shipped_gap_is_to_the_bound_that_a_new_run_gets():
    stored = best_known(load_instance("fleet-shifts")).lower_bound
    shipped = [run for run in shipped_beside([], ["fleets-v1"], None) if run.case == "fleet-shifts"]
    for run in shipped:
        assert run.lower_bound == stored and run.gap_at_most == pytest.approx(run.cost / stored - 1)
        if run.method == "naive (shipped)":
            assert run.score == pytest.approx(0, abs=0.05)


def test_a_new_method_is_ranked_among_the_shipped_ones_which_still_repeat(irp):
    cases = ["scarce-5", "dump-8+no-gauge"]
    command = ["benchmark", *cases, "-m", "fill-all", "--shipped", "--seeds", 1, "--workers", 1]
    printed = irp.json(*command)
    shipped = {(each["method"], each["case"]): each["cost"] for each in printed["shipped"]}
    for result in printed["results"]:
        assert result["cost"] == pytest.approx(shipped["fill-all (shipped)", result["case"]])
    report = Path("results/report.md").read_text("utf-8")
    assert re.search(r"\| fill-all \| ppo \(shipped\) \| 2 \| 3 \|.*worse", report)
    assert len(agents.load_results("results")) == 2
    assert "ppo (shipped),scarce-5,2" in Path("results/shipped.csv").read_text("utf-8")


def test_shipped_results_are_only_for_the_very_instance(tmp_path):
    assert load_instance("campbell-pair", discount=0.5) != load_instance("campbell-pair")
    with pytest.raises(InputError, match="no results are shipped"):
        shipped_beside([], ["campbell-pair"], {"discount": 0.5})
    with pytest.raises(InputError, match="only for those of dispatches-v1, fleets-v1, "):
        agents.benchmark(["naive"], ["jaillet"], out=tmp_path / "new", shipped=True)
    assert not (tmp_path / "new").exists()
    with pytest.raises(InputError, match=r"Did you mean bulk-30\+search"):
        shipped_beside([], ["bulk-30"], None)


def test_a_suites_name_is_recognised(irp):
    assert "fleets-v2" in irp.error("benchmark", "fleet-v2", "--shipped")
    assert "is a suite" in irp.error("bound", "fleets-v2")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_fits_a_plain_article(tmp_path):
    results = shipped_beside([], ["tours-v1", "fleets-v1"], None)
    long_name = r"my_package.trainers:WithAVeryLongNameIndeed+learning_rate=3e-4+env.ramps=8\{"
    results += [each.replace(method=long_name) for each in results if each.method[:4] == "ppo "]
    results.append(run("[x]", "w" * 150, 0, 0, error="ValueError: " + "no_$ " * 190))
    write_report([each.replace(curve=()) for each in results], tmp_path)
    article = r"\documentclass{article}\begin{document}\input{report.tex}\end{document}"
    (tmp_path / "article.tex").write_text(article)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "article.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout
    assert not re.findall("Overfull.*|Float too large.*", log.stdout)
