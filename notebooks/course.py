"""The notebooks of releases 0.1 and 0.2 import this file. It gives them today's checks."""

from irp_course.course import *  # noqa: F403
