"""Many people's methods in one benchmark: each fails alone, and the solver's use is shown."""

import sys
from pathlib import Path

import pytest

import agents
from agents.sweep.statistics import summarise
from irp_gym import InputError

pytestmark = pytest.mark.slow

SOUND = "def train(env): return lambda seen: 1"
BROKEN = {
    "typo": ("def train(env) return 1", "SyntaxError"),
    "exits": ("raise SystemExit(3)", "SystemExit"),
    "lacks": ("import no_such_library", "no_such_library"),
    "misnamed": ("def learn(env): ...", "has no attribute 'train'"),
    "number": ("train = 3", "neither a function"),
    "no_env": ("def train(environment, seed): ...", "none is called `env`"),
    "team-7": (SOUND, "only letters, digits and underscores"),
}
ONE_RUN = {"out": "study", "seeds": 1, "workers": 1}


@pytest.fixture
def entries():
    def write(**files):
        Path("entries").mkdir(exist_ok=True)
        for name, code in files.items():
            Path("entries", f"{name}.py").write_text(code)
        return [f"entries.{name}:train" for name in files]

    yield write
    for name in [name for name in sys.modules if name.partition(".")[0] == "entries"]:
        del sys.modules[name]


def test_an_entry_that_cannot_be_imported_fails_alone_and_runs_once_it_is_mended(entries):
    methods = entries(sound=SOUND, **{name: code for name, (code, _) in BROKEN.items()})
    with pytest.warns(UserWarning, match="the others go on") as warned:
        sound, *broken = agents.benchmark(methods, ["refill-small"], **ONE_RUN)
    assert sound.error is None and len(warned) == len(BROKEN)
    for result, (_, cause) in zip(broken, BROKEN.values(), strict=True):
        assert cause in result.error
    assert "def train(env) return 1" in Path("study", broken[0].traceback_file).read_text()

    mended, *_ = agents.benchmark(entries(typo=SOUND), ["refill-small"], **ONE_RUN)
    assert mended.cost == sound.cost


@pytest.mark.parametrize(
    ("others", "options", "cause"),
    [
        ([], {}, "SyntaxError"),
        (["naive", "entries.absent:train"], {}, "No module named 'entries.absent'"),
        (["naive"], {"time_limit": 0}, "time limit must be above 0"),
        (["naive"], {"time_limit": float("nan")}, "time limit must be above 0"),
    ],
)
def test_the_organisers_own_mistakes_are_refused_at_once(entries, others, options, cause):
    methods = [*entries(typo=BROKEN["typo"][0]), *others]
    with pytest.raises(InputError, match=cause):
        agents.benchmark(methods, ["refill-small"], **ONE_RUN, **options)
    assert not Path("study").exists()


def test_with_a_time_limit_endless_loops_and_crashes_fail_alone(entries):
    methods = entries(
        at_import="while True: print('again')",
        in_test="def train(seen):\n    while True: pass",
        crashes="import os; os._exit(9)",
        typo=BROKEN["typo"][0],
        sound=SOUND,
    )
    with pytest.warns(UserWarning, match="the others go on"):
        at_import, in_test, crashes, typo, sound = agents.benchmark(
            methods, ["refill-small"], time_limit=5, **ONE_RUN
        )
    assert "time limit of 5 s" in at_import.error and "time limit of 5 s" in in_test.error
    assert 'in_test.py", line 2' in in_test.traceback
    assert "exit status 9" in crashes.error and BROKEN["typo"][0] in typo.traceback
    assert sound.error is None and "entries.sound" not in sys.modules


def test_the_rankings_mark_those_who_used_the_solver_and_no_others(entries, short_check):
    start = "import baselines, irp_gym\n"
    users = entries(
        trains=start + "def train(env): return baselines.solve(env).policy",
        values=start
        + "def train(env): baselines.policy_values('optimal', env); return lambda o: 1",
        lazy=start + "def train(env): return lambda seen: baselines.solve(env).policy(seen)",
        imports=start + "baselines.solve(irp_gym.make('berman-larson'))\n" + SOUND,
    )
    honest = entries(
        sound=SOUND,
        fixed="def train(seen): return 1",
        curious=start + "def train(env): baselines.evaluate('naive', env); return lambda o: 1",
    )
    cases = ["berman-larson", "berman-larson-priority"]
    by_case, ranking, *_ = summarise(agents.benchmark(users + honest, cases, **ONE_RUN))
    wanted = {*honest, *(f"{name} (used the solver)" for name in users)}
    assert set(by_case.column("method")) == set(ranking.column("method")) == wanted
