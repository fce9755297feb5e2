"""A person plays an episode by typing, and then sees what each decision lost.

- `playing` holds the dialogue.
- `briefing` tells the player the instance, and `answers` reads what the player types.
- `review` compares the episode with the optimal policy's.
"""

from irp_course.game.playing import play
from irp_course.game.review import Game

__all__ = ["Game", "play"]
