import pandas as pd

from postsearch.core.search import hits_with_queries
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches
from tests.conftest import ROOT

# One made-up search of four spectra, as each engine would write it
FIXTURES = sorted((ROOT / "fixtures" / "tables").iterdir())


def fixture_text(name):
    return (ROOT / "fixtures" / "tables" / name).read_text("utf-8")


def read_content(folder, content, **reading):
    path = folder / "table.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_searches(path, Settings(reading=reading))


def table_text(rows):
    return "".join("\t".join(map(str, cells)) + "\n" for cells in (rows[0], *(row.values() for row in rows)))


def all_hits(searches):
    return pd.concat([hits_with_queries(search).assign(run=search.info.run) for search in searches], ignore_index=True)


def all_warnings(searches):
    return " ".join(warning for search in searches for warning in search.info.warnings)
