"""From scored sites to the lists of them: false localisation rates, protein sites and their summary."""
