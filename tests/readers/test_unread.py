import pytest

from postsearch.core.errors import PostsearchError
from postsearch.readers.formats import detect


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xml", b'<?xml version="1.0"?>\n<IdXML version="1.5">', "idXML.*IDFileConverter"),
        ("a.xml", b'<?xml version="1.0"?>\n<MSSearch>', "omx.*pepXML"),
        ("a.txt", b"H\tSQTGenerator\tComet\nH\tDatabase\tx.fasta\n", "SQT.*pepXML"),
        ("a.byrslt", b"SQLite format 3\0", "Byonic.*mzIdentML"),
        ("a.pdResult", b"SQLite format 3\0", "Proteome Discoverer.*Export"),
        ("a.mzMLb", b"\x89HDF\r\n\x1a\n", "mzMLb.*msconvert"),
        ("input.xml", b'<?xml version="1.0"?>\n<bioml><note type="input"/></bioml>', "settings, not its results"),
        ("F1.html", b"<HTML><HEAD><TITLE>Mascot Search Results</TITLE>", "web page.*Mascot DAT File"),
        ("a.csv", b"name,value\na,1\n", "no format that postsearch reads"),
        ("a.xml", b"<notes>pep_query</notes>", "no format that postsearch reads"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_the_way_out(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PostsearchError, match=words):
        detect(tmp_path / name)
