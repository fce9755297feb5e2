"""The benchmark: methods × instances × seeds, kept run by run, and reported on one page."""
