"""Writing a Minari dataset so that a full disk or Ctrl-C leaves the folder as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from irp_gym.core.env import ProblemEnv
from irp_gym.helpers.files import folder_for_drafts, writing
from irp_gym.helpers.interrupts import deferred_interrupt
from irp_gym.problems import make

_BYTES_FOR_INDEXES = 200_000  # HDF5 takes about a quarter of this beside an episode's arrays.
_BYTES_FOR_A_BYTE = 3  # It stores an array in chunks, which may be half empty.


class DatasetDraft:
    """A dataset of `env` that is being written in a hidden `folder`, and is meant for `path`."""

    def __init__(self, path: Path, folder: Path, env: ProblemEnv[Any]) -> None:
        from minari.dataset.minari_storage import MinariStorage

        self._path, self._folder = path, folder
        spec = make(env.source, **env.options).spec
        spaces = env.observation_space, env.action_space
        with self._storing(0):
            self._storage = MinariStorage.new(
                folder / "data", *spaces, env_spec=spec, data_format="hdf5"
            )

    @property
    def steps(self) -> int:
        return self._storage.total_steps

    def add_episode(self, episode: Any) -> None:
        arrays = episode.observations, episode.actions, episode.rewards, *episode.infos.values()
        with self._storing(_BYTES_FOR_A_BYTE * sum(array.nbytes for array in arrays)):
            self._storage.update_episodes([episode])

    def add_metadata(self, metadata: dict[str, Any]) -> None:
        with self._storing(0):
            self._storage.update_metadata(metadata)

    @contextmanager
    def _storing(self, size: int) -> Iterator[None]:
        """Let HDF5 add up to `size` bytes.

        That library may crash if a write fails, and it may swallow Ctrl-C. So the room is tried
        first, and Ctrl-C waits until the library is done.
        """
        trial = self._folder / "trial"
        with writing(self._path), deferred_interrupt() as interrupted:
            self._folder.mkdir(exist_ok=True)
            with next(self._folder.glob("data/*.hdf5"), trial).open("ab") as file:
                end = file.tell()
                file.write(bytes(size + _BYTES_FOR_INDEXES))
                file.truncate(end)
            trial.unlink(missing_ok=True)
            yield
        if interrupted.is_set():
            raise KeyboardInterrupt


@contextmanager
def new_dataset(path: Path, env: ProblemEnv[Any]) -> Iterator[DatasetDraft]:
    """Yield a draft, which takes the place of `path` once it is complete."""
    with folder_for_drafts(path.parent) as drafts:
        new, old = drafts / "new", drafts / "old"
        yield DatasetDraft(path, new, env)
        with writing(path):
            if path.exists():
                path.rename(old)
            try:
                new.rename(path)
            finally:
                if not path.exists() and old.exists():
                    old.rename(path)
