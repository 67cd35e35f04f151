"""Whole runs for tests that do not look at the report, which is most of the time that a small run takes."""

from unittest.mock import patch

import postsearch


def run(inputs, out=None, **options):
    with patch("postsearch.commands.run.write_report"):
        return postsearch.run(inputs, out, quiet=True, **options)
