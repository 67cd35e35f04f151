"""The engines' own tables of PSMs. One reader serves them all; `layouts.py` describes each."""
