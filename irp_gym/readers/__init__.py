"""From a user's file to an instance.

A reader turns a file into a plain document, which is what a JSON file would hold. It imports no
problem: the class that validates the document is looked up in `irp_gym.instances.kinds`.
`loading` tells the kinds of file apart, and calls the reader that fits.

Most work needs none of the packages `sheets`, `logs` and `roadef`. So they are loaded only when
they are first used, and other code uses only the names that their `__init__` files list.
"""

from irp_gym.helpers.late_imports import import_at_first_use

# This lets a path such as `irp_gym.readers.logs.LogFit` work after a plain `import irp_gym`.
import_at_first_use(__name__, {name: f"{__name__}.{name}:" for name in ("logs", "sheets")})
