import random

import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.mascot import container, dat
from tests.readers.mascot.builders import read_bytes
from tests.readers.mascot.damage import mutate


@pytest.fixture
def content(fixtures):
    return (fixtures / "mascot" / "small.dat").read_bytes()


def test_a_cut_file_never_passes_as_complete(tmp_path, content):
    closing = content.rindex(b"--edge--")
    after_a_part = content.index(b"--edge", content.index(b'name="peptides"'))
    ends = [*random.Random(1).sample(range(closing), 25), after_a_part, *range(closing, closing + len(b"--edge--"))]
    for end in ends:
        with pytest.raises(PostsearchError):
            read_bytes(tmp_path, content[:end])


@pytest.mark.parametrize("batch_bytes", [500, 2**20])
@pytest.mark.parametrize("within", [b"qexp1=", b"_p1=0,", b"Ions1=", b"Content-Type: application/x-Mascot; name"])
def test_a_file_cut_within_a_line_is_called_cut_short(tmp_path, content, monkeypatch, within, batch_bytes):
    monkeypatch.setattr(container, "_BATCH_BYTES", batch_bytes)
    cut = content[: content.rindex(within) + len(within)]
    blocks = [cut[start : start + 100] for start in range(0, len(cut), 100)]
    with pytest.raises(PostsearchError, match="cut short"):
        dat.read_content(tmp_path / "cut.dat", blocks, Settings())


def test_a_mutated_file_gives_a_sound_search_or_a_refusal(tmp_path, content):
    outcomes = set()
    for seed in range(16):
        try:
            search = read_bytes(tmp_path, mutate(content, random.Random(seed)))
        except PostsearchError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert search.hits["query_row"].isin(search.queries.index).all()
            assert search.hits["engine_expect"].gt(0).all()
    assert outcomes == {"read", "refused"}
