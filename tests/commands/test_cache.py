from postsearch.execution.cache import Cache, build
from tests.commands.files import command


def test_cache_shows_its_size_and_clears_only_its_own_entries(tmp_path, capsys):
    for key in "ab":
        build(Cache(tmp_path).entry(key), lambda folder: (folder / "peaks").write_bytes(bytes(2**20)))
    (tmp_path / "mine").mkdir()
    assert command("cache", "--cache-dir", tmp_path) == 0
    assert f"{tmp_path}\nIt holds 2.0 MB in 2 entries" in capsys.readouterr().out
    assert command("cache", "--cache-dir", tmp_path, "--clear") == 0
    assert "Removed 2.0 MB" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]
