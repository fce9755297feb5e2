"""From a stop's band features to a *reserve*: the load to keep for the customers who come later.

The driver offers all that is above the reserve. It is the mean need of the later customers who are
worth more than this one, plus a safety stock that the network chooses.
"""

import torch
from torch import Tensor, nn

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.tour.features import BAND_EDGES, BandFeatures

_BANDS = len(BAND_EDGES) - 1
_WORTH_MORE = slice(BAND_EDGES.index(1.0), None)
_OF_THE_STOP = BandFeatures.SIZE - 4 * _BANDS
_INPUTS = _OF_THE_STOP + 5 * _BANDS + 2
_LARGEST_SHARE = 1 - 1e-6


class ReserveNetwork(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        hidden = nn.Linear(_INPUTS, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU()
        self.layers = nn.Sequential(*hidden, nn.Linear(width, 1))

    def forward(self, features: FloatArray, tanks: IntArray) -> Tensor:
        """The reserve in grid steps, for each row of band `features` and the size of its tank."""
        of_stop, of_bands, places = torch.tensor(features).tensor_split([_OF_THE_STOP, -_BANDS], 1)
        of_bands = of_bands.clamp(max=_LARGEST_SHARE)
        needs, spreads, worths = (of_bands / (1 - of_bands)).chunk(3, dim=1)  # Two are in tanks.
        sizes = torch.tensor(tanks, dtype=torch.float32)[:, None]
        scale = spreads[:, _WORTH_MORE].norm(dim=1, keepdim=True) + 0.1
        inputs = [
            4 * of_stop - 2,
            (needs / scale).asinh(),
            2 * spreads / scale.maximum(spreads),
            (2 * worths.log()).clamp(-3, 3) * (worths > 0),
            (8 * worths.log()).clamp(-3, 3) * (worths > 0),
            (4 * places - 2) * (needs > 0),
            scale.log(),
            sizes.log() - 3,
        ]
        safety = scale * self.layers(torch.cat(inputs, dim=1))
        return (sizes * (needs[:, _WORTH_MORE].sum(dim=1, keepdim=True) + safety))[:, 0]
