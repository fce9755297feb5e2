"""Marking a folder of submitted notebooks.

- `submissions` reads one, and finds the course's exercises in it.
- `running` runs it in a process of its own.
- `marks` does so for a whole folder, and makes the table.
"""

from irp_course.marking.marks import mark

__all__ = ["mark"]
