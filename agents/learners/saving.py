"""Saving a network's tensors."""

import io
from pathlib import Path
from typing import Any

import torch


def save_tensors(tensors: dict[str, Any], file: Path) -> None:
    """Like `torch.save`, but a failed write raises an `OSError` that names its cause."""
    torch.save(tensors, packed := io.BytesIO())
    file.write_bytes(packed.getvalue())
