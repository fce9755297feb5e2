"""Train one of the package's agents again, on one core. Run it again to resume."""

import argparse
import os
import sys
from pathlib import Path

os.environ.setdefault("NUMBA_NUM_THREADS", "1")


def main() -> None:
    from agents.pretraining.making import make_agent
    from agents.pretraining.recipes import RECIPES
    from irp_gym.errors import InputError

    parser = argparse.ArgumentParser("python -m agents.pretraining", description=__doc__)
    parser.add_argument("problem", choices=RECIPES)
    parser.add_argument("folder", type=Path, help="For the checkpoint and the weights.")
    parser.add_argument("--steps", type=int, help="By default, as many as the shipped agent had.")
    arguments = parser.parse_args()
    recipe = RECIPES[arguments.problem]
    if (steps := recipe.settings()["steps"] if arguments.steps is None else arguments.steps) < 1:
        parser.error("--steps must be 1 or more.")

    def progress(done: int, seconds: float) -> None:
        print(f"{done:,} of {steps:,} steps, in {seconds:,.0f} s", flush=True)

    try:
        print(f"Wrote {make_agent(recipe, arguments.folder, steps, progress)}")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from here.")


if __name__ == "__main__":
    main()
