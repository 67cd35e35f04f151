"""The two stages: each run on its own, then the whole experiment."""
