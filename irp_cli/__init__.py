"""The `irp` command. It parses, calls and prints; the work is done in the other packages.

Each command imports what it needs when it runs, so that `irp --help` answers at once.
"""

from irp_cli.app import main

__all__ = ["main"]
