import pytest

from postsearch import PostsearchError
from postsearch.readers import fasta


def test_each_accession_keeps_its_own_sequence(tmp_path):
    path = tmp_path / "proteins.fasta"
    path.write_bytes(b"; made up\r\n>P1 First one\r\nmkr\r\nAA K*\r\n\r\n>P2\r\n>P3\tThird\r\nGGR")
    assert fasta.recognise(path.read_bytes())
    assert fasta.read(path) == {"P1": ("MKRAAK", "First one"), "P2": ("", ""), "P3": ("GGR", "Third")}


def test_a_line_that_is_no_sequence_is_refused(tmp_path):
    path = tmp_path / "proteins.fasta"
    path.write_text(">P1\nMKR\n12,5\n")
    with pytest.raises(PostsearchError, match=r"proteins\.fasta, line 3"):
        fasta.read(path)


@pytest.mark.parametrize(
    "content",
    [
        b">P0\n>P1 One\nMKR AAK\n>P2\nGG-R.\n",
        b">P1 One\n  1 mkr aak 6\n>P2\n1 ggr\n",
        b"\xef\xbb\xbf>P1 One\nMKRAAK\n\x1a\xef\xbb\xbf>P2\nGGR\n\x1a",
        b">P1 One\nMKRAAK\xef\xbb\xbf>P2\nGGR",
        b">P1\xc2\xa0One\nMKR\xc2\xa0AAK\n>P2\nGGR\xc2\xa0\n",
        b">P1 One\nMKR\xa0AAK\n>P2\nGGR\n",
    ],
)
def test_spacing_numbering_and_the_joints_of_files_are_no_residues(tmp_path, content):
    path, warnings = tmp_path / "proteins.fasta", []
    path.write_bytes(content)
    assert fasta.recognise(content)
    proteins = fasta.read(path, warnings)
    assert (proteins["P1"], proteins["P2"], warnings) == (("MKRAAK", "One"), ("GGR", ""), [])


@pytest.mark.parametrize(
    ("encoding", "name", "space"),
    [("shift_jis", "蛋白質", "\u3000"), ("gbk", "蛋白", "\u3000"), ("cp1251", "белок", " ")],
)
def test_another_code_page_is_read_with_a_warning(tmp_path, encoding, name, space):
    path, warnings = tmp_path / "proteins.fasta", []
    path.write_bytes(f">P1 {name}\nMKR{space}AAK\n".encode(encoding))
    assert fasta.recognise(path.read_bytes())
    assert fasta.read(path, warnings)["P1"].sequence == "MKRAAK"
    assert "code page" in warnings[0]


def test_a_cyrillic_letter_that_looks_latin_is_named(tmp_path):
    path = tmp_path / "proteins.fasta"
    path.write_bytes(">P1\nMKRAAKGGRPEPTIDEС\n".encode("cp1251"))
    assert fasta.recognise(path.read_bytes())
    with pytest.raises(PostsearchError, match=r"line 2.*no Latin letter"):
        fasta.read(path)


def test_a_quoted_message_is_no_fasta():
    assert not fasta.recognise(b"> Did the search finish?\nYes it did and the files are attached\n")
