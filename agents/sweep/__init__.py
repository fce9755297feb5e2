"""The benchmark, which runs each method on each case with each seed.

A case is an instance together with its environment's options. `running` directs the work,
`planning` makes a job for each run, and `backends` hands the jobs to workers. `results` saves each
result as it arrives, and `statistics` and `report` sum them up.
"""
