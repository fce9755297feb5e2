"""The exercises' checks. Each prints what is wrong with an answer, and returns a `Verdict`."""
