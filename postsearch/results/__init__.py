"""The output folder, written and read."""
