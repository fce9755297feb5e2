"""Each tank's usage, estimated from a log of deliveries or of level readings."""
