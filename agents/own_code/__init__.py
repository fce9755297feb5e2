"""A user's own policy or method, named as `module:name`, here and in other processes."""
