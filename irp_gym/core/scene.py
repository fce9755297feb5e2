"""Drawing an environment: a row of tanks and the costs so far, as text or as a picture."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.text import amount, one_line, plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAR_WIDTH = 24
_MOST_LABELS = 12
_FIGURE = {"figsize": (8, 4), "dpi": 100}


@dataclass(frozen=True)
class Tank:
    """A tank as it is drawn. Its `level` is None while nobody knows it."""

    name: str
    capacity: float
    level: float | None
    refill_point: float | None = None
    current: bool = False
    vehicle: bool = False

    @property
    def share(self) -> float:
        return (self.level or 0) / self.capacity

    @property
    def reading(self) -> str:
        return f"{'?' if self.level is None else amount(self.level)} / {amount(self.capacity)}"

    def bar(self) -> str:
        filled = round(self.share * _BAR_WIDTH)
        cells = list("#" * filled + ("?" if self.level is None else ".") * (_BAR_WIDTH - filled))
        if self.refill_point is not None:
            cells[int(self.refill_point * _BAR_WIDTH)] = "|"
        return "".join(cells)


@dataclass(frozen=True)
class Scene:
    """All that a rendering shows."""

    title: str
    tanks: list[Tank]
    costs: dict[str, float]

    def reading(self, at: int) -> str:
        """What is known of one tank, in a few words."""
        return self.tanks[at].reading

    def text(self) -> str:
        names = [one_line(tank.name) for tank in self.tanks]
        width = max(map(len, names))
        lines = [
            f"{'>' if tank.current else ' '} {name:<{width}} [{tank.bar()}] {self.reading(at)}"
            for at, (name, tank) in enumerate(zip(names, self.tanks, strict=True))
        ]
        if any(tank.refill_point is not None for tank in self.tanks):
            lines.append("  | marks the refill point")
        return "\n".join([one_line(self.title), *lines, self._cost_line()]) + "\n"

    def draw(self, figure: "Figure") -> None:
        figure.clear()
        axes = figure.add_axes((0.03, 0.22, 0.94, 0.66))
        labelled = len(self.tanks) <= _MOST_LABELS
        for at, tank in enumerate(self.tanks):
            axes.bar(
                at,
                1,
                color="white",
                edgecolor="black" if tank.current else "silver",
                linewidth=2.5 if tank.current else 1,
                hatch="//" if tank.level is None else None,
            )
            axes.bar(at, tank.share, width=0.76, color="#e69f00" if tank.vehicle else "#56b4e9")
            if tank.refill_point is not None:
                axes.hlines(tank.refill_point, at - 0.4, at + 0.4, "#c0392b", "dashed")
            if labelled or tank.current:
                label = f"{plot_label(tank.name[:16])}\n{tank.reading}"
                axes.text(at, -0.04, label, ha="center", va="top", fontsize=8)
        axes.set(ylim=(0, 1.02), xlim=(-0.6, max(len(self.tanks), 3) - 0.4))
        axes.set_title(plot_label(self.title))
        axes.axis("off")
        figure.text(0.5, 0.04, self._cost_line(), ha="center", fontsize=9)

    def _cost_line(self) -> str:
        parts = ", ".join(f"{kind} {cost:,.2f}" for kind, cost in self.costs.items())
        return f"Costs so far: {sum(self.costs.values()):,.2f} ({parts})"


class Viewer:
    """Pictures and windows. Matplotlib is imported at the first drawing."""

    def __init__(self) -> None:
        self._window: Figure | None = None

    def picture(self, scene: Scene, zoom: float = 1) -> IntArray:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        canvas = FigureCanvasAgg(Figure(**_FIGURE))  # type: ignore[arg-type]
        canvas.figure.set_dpi(zoom * canvas.figure.dpi)
        scene.draw(canvas.figure)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    def show(self, scene: Scene, seconds: float) -> None:
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure(**_FIGURE)  # type: ignore[arg-type]
        scene.draw(self._window)
        if self._window.canvas.required_interactive_framework:
            pyplot.pause(seconds)

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_window": None}  # A copy of an environment opens its own window.
