"""The trained agents that come with irp-gym.

- `families` draws the instances that they practise on, and `reach` tells one that is unlike those.
- `recipes` gives each its algorithm and its family, and `making` trains it.
- `weights` reads and writes the files in `trained/`, and `loading` makes policies of them.
"""
