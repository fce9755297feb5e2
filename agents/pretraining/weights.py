"""A network's weights as a NumPy archive of plain arrays. Reading one runs no code."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from irp_gym.helpers.files import atomic_write

FOLDER = Path(__file__).with_name("trained")


def write_weights(network: nn.Module, file: Path) -> None:
    arrays = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    with atomic_write(file) as draft, draft.open("wb") as stream:
        np.savez(stream, **arrays)


def read_weights(network: nn.Module, file: Path) -> None:
    with np.load(file, allow_pickle=False) as arrays:
        network.load_state_dict({name: torch.from_numpy(arrays[name]) for name in arrays})
