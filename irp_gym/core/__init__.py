"""What every problem builds on: its model, its environments, and how it is drawn."""
