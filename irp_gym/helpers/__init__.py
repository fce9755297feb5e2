"""Arrays, files, text, Ctrl-C and compiling. Nothing here knows of inventory routing."""
