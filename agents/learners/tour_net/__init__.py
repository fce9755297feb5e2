"""The agent `tour-net`: a small network says how much load to keep back at each stop of any tour.

Read `network` for how it decides, and `training` for how it learns.
"""
