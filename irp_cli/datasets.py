"""The command that records a policy for offline learning."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from irp_cli import options as o
from irp_cli.output import say, show, stages_of_long_work


@o.reads_instance
def collect(
    instance: o.Instance,
    policy: o.Policy = "optimal",
    epsilon: Annotated[
        float, Option(metavar="P", help="The probability of a random action at each step.")
    ] = 0.0,
    episodes: Annotated[int, Option(metavar="N", help="The episodes to record.")] = 100,
    dataset_id: Annotated[
        str | None, Option("--id", help="Minari's name for it. By default, irp/PROBLEM/POLICY-v0.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Where datasets are kept. By default, Minari's.")
    ] = None,
    stochastic: o.Stochastic = False,
    precision: o.Precision = None,
    seed: o.Seed = 0,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
    actions: o.Actions = None,
    features: o.Features = None,
    replay: o.Replay = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    routing: o.Routing = None,
) -> None:
    """Write a Minari dataset, with its action probabilities and its policy's true cost."""
    import baselines
    from agents.lookup import find_policy
    from irp_gym.core.env import unwrap
    from irp_gym.helpers.text import counted

    options = o.given(
        gauge=gauge, pump_back=pump_back, actions=actions, features=features, replay=replay
    )
    options |= o.given(routing=routing)
    with stages_of_long_work(), o.running(policy):
        found, env = find_policy(policy, instance, options, seed)
        name = re.sub(r"[^A-Za-z0-9]+", "-", Path(policy).name).strip("-") or "policy"
        dataset = baselines.collect(
            found,
            env,
            dataset_id or f"irp/{unwrap(env).problem}/{name}-v0",
            episodes=episodes,
            epsilon=epsilon,
            deterministic=not stochastic,
            seed=seed,
            precision=precision,
            folder=out,
            overwrite=overwrite,
        )
    show(dataset.report.tables()[:1], dataset.as_dict(), as_json)
    size = f"{counted(dataset.episodes, 'episode')}, {counted(dataset.steps, 'step')}"
    say(f"Saved {dataset.dataset_id} in {dataset.path}: {size}.")
