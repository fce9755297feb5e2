"""Each tank's usage, estimated from a log of deliveries or of level readings.

`reading` turns the file into each tank's entries. For that, `headings` says what the headings mean
and `patterns` what the values show, and `roles`, `measures` and `tanks` weigh the two. Then
`gauges` screens the readings, `estimation` fits the Wiener model, and `checks` flags what it cannot
explain. `fitting` puts these steps together.
"""
