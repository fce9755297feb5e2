"""Beginning a training from an agent that has learned already: a saved run, or `pretrained`."""

import tempfile
from pathlib import Path

from agents.learners.learner import STARTED_FROM, Options, Settings
from agents.learners.trainer import TrainerLearner
from agents.learners.tuned import DEFAULT_ALGORITHM, PRETRAINED
from agents.pretraining.loading import trained_network
from agents.pretraining.recipes import recipe_for
from agents.runs import Run, load
from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike
from irp_gym.problems import problem_of
from irp_gym.variants.variant import Loaded, source_of


class Start:
    """The agent to start from.

    Attributes
    ----------
    algo, settings, options
        What the new run takes over from it, unless the user says otherwise.
    """

    def __init__(self, given: PathLike | Run, source: Loaded) -> None:
        self._problem, self._run = problem_of(source_of(source)).name, None
        self._name = "a run" if isinstance(given, Run) else str(given)
        self.options: Options = {}
        if isinstance(given, str) and given == PRETRAINED:
            recipe = recipe_for(self._problem)
            self.algo: str = recipe.algo
            self.settings: Settings = recipe.settings_for_further_training()
            return
        self._run = run = given if isinstance(given, Run) else load(given)
        if (problem := run.model.instance.problem) != self._problem:
            raise InputError(f"{self._name}: was trained on a {problem}, not on a {self._problem}.")
        self.algo, self.settings = run.record.algo, run.record.settings
        self.options = {name: value for name, value in run.options.items() if name != "replay"}

    def algorithm_for(self, asked: str) -> str:
        """Its own, unless the user has chosen another."""
        if asked is not DEFAULT_ALGORITHM and asked != self.algo:
            raise InputError(f"{self._name}: is a {self.algo}, so {asked} cannot start from it.")
        return self.algo

    def hand_on(self, new: Run) -> None:
        """Give what it has learned to a run that has learned nothing yet."""
        try:
            if self._run:
                self._run.for_env(new.make_env())
            self._copy_into(new)
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        except (RuntimeError, ValueError, KeyError) as error:  # Each library fails in its own way.
            fault = "its network does not fit this instance and these settings"
            raise InputError(f"{self._name}: {fault}.") from error
        new.learner.notes[STARTED_FROM] = Path(self._name).name

    def _copy_into(self, new: Run) -> None:
        if self._run is None:
            assert isinstance(new.learner, TrainerLearner)
            new.learner.trainer.network.load_state_dict(trained_network(self._problem).state_dict())
            return
        with tempfile.TemporaryDirectory(prefix="irp-gym-") as folder:
            self._run.learner.save(file := Path(folder, new.learner.file_name))
            new.learner.notes.update(self._run.learner.notes)
            new.learner.restore(file)
