"""Arrays, files, text, Ctrl-C, Numba and threads. Nothing here knows of inventory routing."""
