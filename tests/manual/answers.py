"""Lets one kernel run a notebook both blank and solved. `test_notebooks.py` imports it there."""

_UNSET = object()


class Answers:
    """Keeps the names that the solutions define from all cells but later answers."""

    def __init__(self, names):
        self._names = names
        self._blank = {}
        self._solved = {}

    def _own(self):
        """The notebook's names, without those of IPython's history."""
        return {name: value for name, value in self._names.items() if not name.startswith("_")}

    def show(self):
        """Bring back what earlier solutions defined, unless a cell has defined it anew."""
        now = self._own()
        for name, value in self._solved.items():
            if now.get(name, _UNSET) is self._blank.get(name, _UNSET):
                self._names[name] = value
        self._blank = now

    def hide(self):
        """Go back to the names of the blank notebook."""
        self._solved = self._own()
        for name in self._solved:
            del self._names[name]
        self._names.update(self._blank)
