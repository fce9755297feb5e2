"""Marking a folder of submitted notebooks.

- `exercises` tells from a call to a check which exercise is meant.
- `submissions` reads a notebook, and finds which of the course's it is.
- `running` runs it in a process of its own.
- `marks` does so for a whole folder, and makes the table.
"""

from irp_course.marking.marks import mark

__all__ = ["mark"]
