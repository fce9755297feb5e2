"""The commands that need no training."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from irp_cli import options as o
from irp_cli.output import progress_bar, say, show, stages_of_long_work


def _one_instance(instance: str, **options: Any) -> Any:
    from irp_gym import make
    from irp_gym.core.env import unwrap
    from irp_gym.instances.schema import refuse_a_generator

    env = make(instance, **o.given(**options))
    refuse_a_generator(unwrap(env).source)
    return env


@o.reads_instance
def solve(
    instance: o.Instance,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
    as_json: o.Json = False,
    actions: o.Actions = None,
) -> None:
    """Find the exact optimum and say what it does."""
    import baselines

    env = _one_instance(instance, gauge=gauge, pump_back=pump_back, actions=actions)
    with stages_of_long_work():
        best = baselines.solve(env)
    show([best.table()], best.as_dict(), as_json)


@o.reads_instance
def bound(
    instance: o.Instance,
    seconds: Annotated[
        float | None, Option(metavar="S", help="A time limit. By default it runs to its end.")
    ] = None,
    as_json: o.Json = False,
    gauge: o.Gauge = None,
) -> None:
    """Prove a lower bound on every policy's cost. Ctrl-C keeps the best."""
    import baselines
    from irp_gym.helpers.interrupts import deferred_interrupt

    env = _one_instance(instance, gauge=gauge)
    with stages_of_long_work(), deferred_interrupt() as interrupted:
        found = baselines.lower_bound(env, seconds, stop=interrupted.is_set)
    show([found.table()], found.as_dict(), as_json)


@o.reads_instance
def evaluate(
    instance: o.Case,
    policy: o.Policy,
    stochastic: o.Stochastic = False,
    vec_normalize: Annotated[
        Path | None, Option(metavar="FILE", help="The saved VecNormalize of your own model.")
    ] = None,
    episodes: o.Episodes = None,
    draws: Annotated[int, Option(help="Instances to draw, for a generator.")] = 100,
    seed: o.Seed = 0,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
    actions: o.Actions = None,
    features: o.Features = None,
    replay: o.Replay = None,
    plot: o.Plot = None,
    animate: Annotated[
        Path | None, Option(metavar="FILE.gif", help="Record one episode as an animation.")
    ] = None,
    animate_steps: Annotated[
        int, Option(min=1, metavar="N", help="The most steps that the animation shows.")
    ] = 100,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    precision: o.Precision = None,
    ignore_cycle: Annotated[
        bool, Option("--ignore-cycle", help="Make a built-in policy as if every day were alike.")
    ] = False,
    seconds: Annotated[
        float | None, Option(metavar="S", help="A time limit. The interval is what it allows.")
    ] = None,
    bound: Annotated[
        bool | None,
        Option("--bound/--no-bound", help="Find the best lower bound, however slow, or none."),
    ] = None,
    routing: o.Routing = None,
    ignore_conditions: Annotated[
        bool, Option("--ignore-conditions", help="Make a built-in policy that does not see them.")
    ] = False,
    believes: o.Believes = None,
) -> None:
    """Give a policy's exact cost and gap, and where it loses.

    For a run, the environment's options default to those that it was trained with.
    """
    from agents.lookup import find_policy
    from baselines.evaluation.animation import check_animation
    from baselines.evaluation.beliefs import as_believed, believed_environment
    from baselines.evaluation.reports import assess
    from baselines.methods import make_policy
    from baselines.plots import check_picture, plot_policy

    if plot:
        check_picture(plot, overwrite)
    if animate:
        check_animation(animate, animate_steps, overwrite)
    options = o.given(
        gauge=gauge, pump_back=pump_back, actions=actions, features=features, replay=replay
    )
    options |= o.given(routing=routing)
    settings = o.given(seed=seed, vec_normalize=vec_normalize)
    with stages_of_long_work(), o.running(policy):
        found, env = find_policy(policy, instance, options, seed)
        if ignore_cycle or ignore_conditions:
            made_for = believed_environment(env, believes) if believes else env
            found = make_policy(
                policy, made_for, ignore_cycle=ignore_cycle, ignore_conditions=ignore_conditions
            )
        found, env = as_believed(found, env, believes)
        size = o.given(episodes=episodes, precision=precision, seconds=seconds, bound=bound)
        report = assess(found, env, draws, deterministic=not stochastic, **size, **settings)
    show(report.tables(), report.as_dict(), as_json)
    if plot:
        with o.running(policy):
            plot_policy(report, env, plot, policy, found, deterministic=not stochastic, **settings)
        say(f"Saved {plot}")
    if animate:
        with o.running(policy):
            _animate(found, env, animate, animate_steps, deterministic=not stochastic, **settings)


def _animate(policy: Any, env: Any, path: Path, steps: int, **settings: Any) -> None:
    from baselines.evaluation.animation import animate
    from irp_gym.helpers.text import counted

    with progress_bar("Drawing") as update:
        shown, is_whole = animate(
            policy, env, path, steps, progress=lambda share: update(share, ""), **settings
        )
    if is_whole:
        say(f"Saved {path}: an episode of {counted(shown, 'step')}.")
    else:
        say(f"Saved {path}: the first {counted(shown, 'step')}. For more, use --animate-steps.")


@o.reads_instance
def order(
    instance: o.Instance,
    out: Annotated[Path | None, Option(help="Save the tour in its cheapest order.")] = None,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Compare orders of a tour's visits, and find the cheapest."""
    from baselines.tour import compare_orders

    env = _one_instance(instance, gauge=gauge, pump_back=pump_back)
    orders = compare_orders(env)
    show([orders.table()], orders.table().as_dict() | {"proven": orders.proven}, as_json)
    if out:
        env.unwrapped.instance.reordered(orders.cheapest.visits).save(out, overwrite=overwrite)
        say(f"Saved {out}")


@o.reads_instance
def monitor(
    instance: o.Instance,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
    as_json: o.Json = False,
    episodes: o.Episodes = None,
    seed: o.Seed = 0,
) -> None:
    """Rank the customers by what seeing their levels would save."""
    from baselines import methods

    env = _one_instance(instance, gauge=gauge, pump_back=pump_back)
    with stages_of_long_work():
        table = methods.monitor(env, episodes, seed)
    show([table], table.as_dict(), as_json)


def reproduce(
    paper: Annotated[
        str | None, Argument(help="berman-larson, jaillet, campbell or gandhi. By default, all.")
    ] = None,
    plots: Annotated[Path | None, Option(metavar="FOLDER", help="Save the figures here.")] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Print the papers' figures beside ours, with explanations."""
    from baselines import methods
    from baselines.plots import save_figures

    papers = {
        name: methods.reproduce(name) for name in ([paper] if paper else methods.paper_names())
    }
    data = {name: [table.as_dict() for table in tables] for name, tables in papers.items()}
    tables = [table for tables in papers.values() for table in tables]
    show(tables, data, as_json)
    if plots:
        for file in save_figures(tables, plots, overwrite):
            say(f"Saved {file}")
    elif any(table.plot for table in tables):
        say("Add --plots FOLDER to save the figures.")
