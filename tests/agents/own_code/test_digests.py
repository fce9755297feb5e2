"""The benchmark notices when a method's code has changed."""

import sys
import warnings
from pathlib import Path

import gymnasium as gym
import pytest

import agents
from agents.own_code.digests import code_digest
from agents.own_code.importing import import_again_if_changed, import_own

OWN = '''"""My methods."""
from helper import SCALE

LIMIT = 0.25

def low(level):
    return level < LIMIT * SCALE

def policy(observation):
    return int(low(observation[0]))

def problem():
    import irp_gym
    return irp_gym.make("refill-small")

if __name__ == "__main__":
    print(1)
'''


@pytest.fixture(autouse=True)
def own_modules():
    Path("own.py").write_text(OWN)
    Path("helper.py").write_text("SCALE = 1\n")
    yield
    for name in ("own", "helper"):
        sys.modules.pop(name, None)


def edit(name, old, new):
    assert old in Path(name).read_text()
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "matters"),
    [
        ("own.py", "0.25", "0.75", True),
        ("own.py", "level <", "level >", True),
        ("own.py", "\ndef low", "\nimport os\nos.environ.get('X')\ndef low", True),
        ("helper.py", "1", "2", True),
        ("helper.py", "1", "1  # A comment.", False),
        ("own.py", "My methods", "Others", False),
        ("own.py", "print(1)", "print(2)", False),
        ("own.py", "refill-small", "refill-cycle", False),
        ("own.py", "\ndef low", "\nimport os\nOTHER = 1\ndef other(): return os\ndef low", False),
    ],
)
def test_only_what_the_method_depends_on_counts(name, old, new, matters):
    def digest():
        import_again_if_changed("own:policy")
        return code_digest("own:policy", import_own("own:policy"))

    before = digest()
    edit(name, old, new)
    assert (digest() != before) == matters


def test_a_notebooks_method_has_a_digest_without_a_file():
    def digest(source):
        exec(source, names := {"__name__": "__main__"})
        return code_digest("__main__:policy", names["policy"])

    source = (
        "RATES = {'a': 1}\nclass Rule:\n  def act(self): return RATES['a'] in {'x', 'y'}\n"
        "def policy(seen, limit=3): return [Rule().act() for _ in seen]"
    )
    assert digest(source) == digest(f"OTHER = 1\n\n{source}")
    for old, new in [(": 1", ": 2"), ("'y'", "'z'"), ("=3", "=4")]:
        assert digest(source) != digest(source.replace(old, new))


@pytest.mark.slow
@pytest.mark.usefixtures("short_check")
def test_outdated_results_are_set_aside_and_run_again():
    def run(methods=("naive", "own:policy"), seeds=1):
        ran = []
        results = agents.benchmark(
            methods,
            ["own:problem"],
            out="out",
            seeds=seeds,
            workers=1,
            progress=lambda _, result: ran.append(result.method),
        )
        return ran, {result.key[::2]: result.cost for result in results}

    _, first = run(seeds=2)
    with warnings.catch_warnings(action="error"):
        assert run() == ([], first)
    edit("own.py", "0.25", "0.75")
    with pytest.warns(UserWarning, match="a change to own:policy, 2 earlier results moved"):
        ran, second = run()
    assert ran == ["own:policy"] and ("own:policy", 1) not in second
    assert second["own:policy", 0] > first["own:policy", 0]
    assert [each.cost for each in agents.load_results("out/replaced/1")] == [
        first["own:policy", 0]
    ] * 2
    edit("own.py", 'irp_gym.make("refill-small")', 'irp_gym.make("refill-small", gauge=False)')
    with pytest.warns(UserWarning, match="a change to own:problem"):
        ran, third = run(["naive"])
    assert ran == ["naive"] and list(third) == [("naive", 0)]


@pytest.mark.usefixtures("short_check")
@pytest.mark.filterwarnings("ignore:.*Overriding environment")
@pytest.mark.parametrize("home", ["own", "registering"])
def test_a_registered_id_is_followed_to_its_entry_point(home):
    with Path(f"{home}.py").open("a") as file:
        file.write('\nimport gymnasium\ngymnasium.register("Own-v0", "own:problem")\n')

    def cost():
        cases = [f"{home}:Own-v0"]
        return agents.benchmark(["naive"], cases, out="out", seeds=1, workers=1)[0].cost

    try:
        before = cost()
        edit("own.py", 'irp_gym.make("refill-small")', 'irp_gym.make("refill-small", gauge=False)')
        with pytest.warns(UserWarning, match=f"a change to {home}:Own-v0"):
            assert cost() != before
    finally:
        gym.registry.pop("Own-v0", None)
        sys.modules.pop(home, None)
