"""The parts that instances are made of: validated fields, distributions and places."""
