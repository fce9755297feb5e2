"""For teaching: the course's notebooks with their checks, homework, marking, and a game."""

from irp_course.game import Game, play
from irp_course.marking import mark

__all__ = ["Game", "mark", "play"]
