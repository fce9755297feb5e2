import pickle
import random
from pathlib import Path

import pytest

import agents
import baselines
import irp_gym
from agents.sweep import scoring
from agents.sweep.methods import Method
from irp_gym import InputError
from tests.agents.support import TOUR

MINE = """
import threading

def trainer(env, offer=0):
    env.step(offer)
    return lambda observation: offer

def wide(env):
    size = env.observation_space.shape[0]
    return lambda observation: 12 * (len(observation) == size > 3)

def locked(env):
    lock = threading.Lock()
    return lambda observation: lock and 12

def optional(env, track=None):
    return lambda observation: 12

def policy(observation):
    return 12

def reader(env, track):
    def policy(rows):
        roads = env.unwrapped.travel_costs
        trips = roads[0, 1:] + roads[1:, 0]
        assert abs(trips / (trips + trips.mean()) - rows[:, 8]).max() < 1e-4, "other roads"
        return rows[:, 1] < 0.35

    track(policy)
    for _ in range(100):
        env.reset()
        env.step(env.action_space.sample())
    env.unwrapped.step = None
    return policy

def library(env, instance, options, seed, track):
    import agents
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    copies = agents.NativeVecEnv(instance, 8, copies_per_draw=4, **options)
    model = track(PPO("MlpPolicy", VecNormalize(copies), n_steps=8, n_epochs=1, seed=seed))
    return model.learn(10**9, callback=agents.GroupAdvantages())
"""


@pytest.fixture
def study(write, monkeypatch):
    write({"mine.py": MINE})
    monkeypatch.setattr("agents.sweep.running.write_report", lambda *_: None)

    def run(*methods, case=TOUR, **more):
        return agents.benchmark(methods, [case], out="out", seeds=1, workers=1, **more)

    return run


def test_a_method_is_written_with_its_settings_and_options():
    method = Method.parse("a.b:c+rate=1e+3+layers=[8, 8]+env.features=route+env.gauge=False")
    assert method == Method(
        "a.b:c", {"rate": 1000, "layers": [8, 8]}, {"features": "route", "gauge": False}
    )


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("naive+speed=1", "naive has no settings"),
        ("ppo+n_env=1", "Did you mean 'n_envs'"),
        ("ppo+steps=1", "sets steps itself"),
        ("ppo+fast", "NAME=VALUE"),
        ("ppo+learning_rate=nan", "finite"),
        ("ppo+env.ramps=8", "as a setting"),
        ("ppo+env.gage=false", "Did you mean 'gauge'"),
        ("naive+env.replay=false", "belongs to the case"),
        ("mine:trainer+ofer=1", "Did you mean 'offer'"),
        ("mine:wide+offer=1", "has no parameter"),
        ("mine:policy+offer=1", "only a function with a parameter `env`"),
    ],
)
def test_a_bad_setting_is_refused_before_any_run(study, method, message):
    with pytest.raises(InputError, match=message):
        study("naive", method)
    assert not Path("out").exists()


def test_own_settings_and_aids_reach_both_training_and_the_test(study):
    aided = "mine:wide+env.ramps=4+env.timing_cost=false"
    plain, changed, wide = study("mine:trainer", "mine:trainer+offer=12", aided)
    assert plain.cost > changed.cost == wide.cost == pytest.approx(318.828952)
    assert wide.exact and wide.given == ("no timing cost", "piecewise-linear features")
    assert (plain.steps, plain.given, plain.format) == (1, (), 5)


def test_an_option_that_changes_the_optimum_is_measured_against_the_cases_own(study):
    (blind,) = study("optimal+env.gauge=false", case="refill-small")
    with_gauge, without = (
        baselines.solve(irp_gym.make("refill-small", gauge=g)) for g in (True, False)
    )
    assert (blind.cost, blind.optimal_cost) == pytest.approx((without.cost, with_gauge.cost))
    assert blind.gap > 0 and blind.state_map is None
    assert blind.given[-1] == "the option gauge=false"


def test_a_built_in_policy_takes_settings_and_its_caveat_is_kept(study):
    knowing, ignoring = study("optimal", "optimal+ignore_cycle=true", case="refill-cycle")
    assert knowing.gap == 0 and ignoring.gap == pytest.approx(0.072, abs=0.001)
    assert "policy" in ignoring.reasons and "policy" not in knowing.reasons


def test_a_default_that_keeps_track_from_a_method_is_pointed_out(study):
    with pytest.warns(UserWarning, match="keeps its own track=None"):
        study("mine:optional")


def test_kept_policies_load_and_one_that_cannot_be_saved_keeps_its_figures(study):
    own, locked, rule = study("mine:trainer+offer=7", "mine:locked", "naive", keep=True)
    assert pickle.loads(Path("out", own.kept, "policy.pkl").read_bytes())(None) == 7
    assert locked.cost and locked.kept is None and "lock" in locked.reasons["kept"]
    assert rule.kept is None and own.files is None
    study("mine:trainer")
    with pytest.warns(UserWarning, match="1 finished run with no kept policy"):
        study("mine:trainer", keep=True)


@pytest.mark.slow
@pytest.mark.usefixtures("few_draws")
def test_ablations_of_an_algorithm_and_a_librarys_model_with_our_aids(study):
    from stable_baselines3 import PPO

    bare = "ppo+timing_cost=true+copies_per_draw=1+network=plain+ramps=0+time_ramps=0"
    aided = "mine:library+env.ramps=8+env.timing_cost=false"
    full, bare, own = study("ppo", bare, aided, steps=1024, keep=True)
    assert bare.given == ("vector environment", "scaled rewards")
    aids = {"vector environment", "no timing cost", "piecewise-linear features"}
    assert {*own.given} == aids | {"shared random numbers"} and aids < {*full.given}
    assert own.steps == 1024 and own.curve[0]["steps"] == 0
    run = agents.load(Path("out", bare.kept))
    assert baselines.evaluate(run, run.make_env()).cost == pytest.approx(bare.cost)
    assert run.record.notes["reward_scale"] > 100  # The timing cost is most of this tour's cost.
    model = PPO.load(Path("out", own.kept, "model.zip"))
    statistics = Path("out", own.kept, "vec_normalize.pkl")
    report = baselines.evaluate(model, irp_gym.make(TOUR, ramps=8), vec_normalize=statistics)
    assert report.cost == pytest.approx(own.cost)


@pytest.mark.slow
def test_on_a_generator_each_seed_has_its_own_episodes_and_an_interval(monkeypatch):

    env = irp_gym.make(irp_gym.TourGenerator(stops=3))
    assess = scoring.assess
    monkeypatch.setattr(scoring, "assess", lambda *given, **more: assess(*given, 3, **more))
    top = env.action_space.n - 1
    truth = baselines.evaluate_draws(
        baselines.stochastic(lambda _: [0.5, *[0] * (top - 1), 0.5]), env, count=3
    )
    reports = [scoring.score(lambda _: random.choice([0, top]), env, 200, seed) for seed in (0, 1)]
    first, second = map(scoring.result_fields, reports)
    assert first["cost"] != second["cost"] and first["optimal_cost"] == truth.optimal_cost
    assert first["interval"][0] < truth.cost < first["interval"][1]
    assert first["gap_interval"][0] < truth.gap < first["gap_interval"][1]


def test_on_a_generator_a_policy_reads_the_tests_roads_from_the_environment_it_holds(
    study, monkeypatch
):
    assess = scoring.assess
    monkeypatch.setattr(scoring, "assess", lambda *given, **more: assess(*given, 3, **more))
    irp_gym.FleetGenerator(customers=2, levels=3, discount=0.5).save("family.json")
    method = "mine:reader+env.features=customers+env.actions=visits"
    (result,) = study(method, case="family.json", steps=200)
    assert result.error is None and result.exact and result.steps == 100 and len(result.curve) > 2
