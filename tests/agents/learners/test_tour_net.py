import numpy as np
import pytest

import agents
import baselines
from irp_gym import InputError, TourGenerator, make

pytestmark = pytest.mark.usefixtures("few_draws", "short_check")

TOUR = TourGenerator(stops=8, scarcity=0.3).draw(2)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"gauge": False}, {"pump_back": True}])
def test_it_learns_the_reserves_of_a_tour(options):
    run = agents.train(TOUR, "tour-net", steps=300_000, **options)
    assert run.record.report["gap"] < 0.003 < 0.01 < run.record.curve[0].gap


@pytest.mark.slow
def test_a_run_loads_and_serves_any_tour_with_any_options():
    run = agents.train(TOUR, "tour-net", steps=2_000, actions="continuous", out="run")
    env, loaded = run.make_env(), agents.load("run")
    observation, _ = env.reset(seed=0)
    assert np.array_equal(loaded(observation), run.for_env(env)(observation))
    assert baselines.evaluate(loaded, make("scarce-5", gauge=False)).exact
    with pytest.raises(InputError, match="the problem tour"):
        run.for_env(make("fleet-5"))


@pytest.mark.parametrize(
    ("source", "arguments", "cause"),
    [
        ("fleet-5", {}, "is for tours"),
        (TOUR, {"features": "route"}, 'needs features="bands"'),
        (TOUR, {"settings": {"width": 10**6}}, "over the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, arguments, cause):
    with pytest.raises(InputError, match=cause):
        agents.train(source, "tour-net", steps=1, **arguments)
