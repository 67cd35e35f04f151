"""The table of methods. To add evidence, write a module that declares a `METHOD`, and give it a row."""

from postsearch.evidence import exd, matching, ms3, quality, retention, tags

# Each may read the columns of those before it.
METHODS = [
    tags.METHOD,
    quality.METHOD,
    matching.METHOD,
    exd.METHOD,
    ms3.METHOD,
    retention.METHOD,
]
