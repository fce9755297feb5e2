"""The learning algorithms. Each is a `Learner`, and `algorithms` lists them by name."""
