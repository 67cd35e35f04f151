"""The reader's own scan of XML: what it tolerates, what it refuses, and stretches against the whole."""

import gzip
import re
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from pandas.testing import assert_frame_equal

from postsearch.core.compiled import using_threads
from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.pepxml import reader, stretches
from postsearch.readers.pepxml.tags import find_tags
from tests.readers.pepxml.builders import document, hit, query, read, read_hits, run, save, sites


@pytest.fixture(scope="module")
def clean(fixtures):
    return (fixtures / "results/comet.pep.xml").read_text(encoding="utf-8")


def assert_same(searches, expected):
    for search, other in zip(searches, expected, strict=True):
        assert (search.info, search.descriptions) == (other.info, other.descriptions)
        assert_frame_equal(search.queries, other.queries)
        assert_frame_equal(search.hits, other.hits)


def in_stretches(path, monkeypatch, threads=3):
    monkeypatch.setattr(stretches, "STRETCH_BYTES", 700)
    with using_threads(threads), patch.object(stretches, "find_tags", wraps=stretches.find_tags) as scanned:
        try:
            return reader.read(path, Settings())
        finally:
            assert scanned.call_count > 3


def several_runs():
    oxidised = hit("MAK", 15.9949, sites({1: 147.0354}), protein="DECOY_P2", protein_descr="A & B")
    first = run(*(query(hit(), oxidised, scan=scan) for scan in (1, 2, 3)), query(scan=4))
    second = run(*(query(hit(scores={"ionscore": scan}), scan=scan) for scan in (1, 2, 3)), engine="MASCOT")
    return document(first, second)


FOREIGN = '<x:search_hit xmlns:x="urn:x"><search_score/></x:search_hit>'
FOREIGN_SCORE = '<search_score xmlns="urn:x" name="xcorr" value="9"/>'
RESAVED = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-16": lambda text: text.encode("utf-16"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "returns": lambda text: text.replace("\n", "\r"),
    "one line": lambda text: text.replace("\n", ""),
    "apostrophes and spaces": lambda text: re.sub(r'="([^"]*)"', r"\n = '\1'", text),
    "prefixes": lambda text: re.sub(r"<(/?)(?=\w)", r"<\1pep:", text).replace("xmlns=", "xmlns:pep="),
    "references": lambda text: text.replace("é", "&#233;").replace("SAMPLE", "&#x53;AMPLE"),
    "decimal commas": lambda text: re.sub(r'(mass|value)="(\d+)\.', r'\1="\2,', text),
    "comments": lambda text: text.replace("<search_result", f"<!-- & {hit()} --><![CDATA[<a>]]><search_result"),
    "padded references": lambda text: text.replace("SAMPLE", "&#x00000053;&#0000000065;MPLE"),
    "text like a tag's end": lambda text: text.replace("<search_result", "<note>a/>b</note><search_result"),
    "foreign elements": lambda text: text.replace("<search_result", f"{FOREIGN}<search_result"),
    "foreign scores": lambda text: text.replace("</search_hit>", f"{FOREIGN_SCORE}</search_hit>"),
    "foreign attributes": lambda text: text.replace("<search_hit ", '<search_hit xmlns:x="urn:x" x:peptide="GG" '),
    "doctype": lambda text: text.replace("<msms_pipe", '<!DOCTYPE a SYSTEM "absent.dtd">\n<msms_pipe'),
}


@pytest.mark.parametrize("variant", RESAVED)
def test_the_same_document_spelled_otherwise(tmp_path, clean, variant):
    assert_same(read(tmp_path, RESAVED[variant](clean)), read(tmp_path, clean))


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda text: text.replace("&amp;", "&"), "raw & (first on line 19)"),
        (lambda text: text.encode("cp1252"), "not in the encoding that it declares (UTF-8)"),
        (lambda text: text.replace("UTF-8", "UTF-16"), "not in the encoding that it declares (UTF-16)"),
    ],
)
def test_sloppy_xml_is_read_with_a_warning(tmp_path, clean, spoil, warning):
    (search,), (expected,) = read(tmp_path, spoil(clean)), read(tmp_path, clean)
    assert warning in search.info.warnings[0]
    assert search.descriptions == expected.descriptions
    assert_frame_equal(search.hits, expected.hits)


@pytest.mark.parametrize("description", ['5"-nucleotidase', 'the "best" one & more', 'called "it"'])
def test_a_raw_quote_in_a_description_is_text(tmp_path, description):
    search = read_hits(tmp_path, hit(protein_descr=description, peptide_next_aa="A"))
    assert (search.descriptions, search.hits["next_residue"][0]) == ({"P1": description}, "A")
    assert any('raw "' in warning for warning in search.info.warnings)


def test_a_lost_quote_is_still_damage(tmp_path):
    with pytest.raises(PostsearchError, match="a tag is malformed"):
        read(tmp_path, document(run(query(hit()))).replace('protein="P1"', 'protein="P1'))


def test_a_fault_keeps_its_line_through_lxml(tmp_path, clean):
    line = clean[: clean.index('value="2.75"')].count("\n") + 1
    with pytest.raises(PostsearchError, match=f"line {line}: the score `xcorr` is not a number"):
        read(tmp_path, RESAVED["text like a tag's end"](clean).replace('value="2.75"', 'value="x"'))


@pytest.mark.parametrize("definition", ['"expanded"', 'SYSTEM "secret.txt"'])
def test_entities_are_never_expanded(tmp_path, clean, definition):
    declared = clean.replace("<msms_pipe", f"<!DOCTYPE a [<!ENTITY e {definition}>]>\n<msms_pipe")
    with pytest.raises(PostsearchError, match="line 2: it declares XML entities"):
        read(tmp_path, declared.replace("&amp;", "&e;"))
    assert read_hits(tmp_path, hit(protein="&e;")).hits["proteins"][0] == "&e,"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('value="2.75"', 'value="2.7x5"', "the score `xcorr` is not a number"),
        ('assumed_charge="2"', 'assumed_charge="2.5"', "`assumed_charge` of <spectrum_query> should be a whole number"),
        ('position="7"', 'position="9"', "a modification lies outside its peptide"),
        ('peptide="CELPMASK"', 'peptide="CELPMASK', "the XML is damaged"),
        ('peptide="CELPMASK"', "", "a <search_hit> has no peptide"),
        ('<search_score name="xcorr" value="1.25"', 'search_score name="xcorr" value="1.25"', "the XML is damaged"),
        ('<search_score name="xcorr" value="1.25"/>', "\0" * 41, "the XML is damaged"),
        ("<alternative_protein", "<linked_peptide", "it holds crosslinked peptides"),
    ],
)
def test_damage_is_refused_at_its_line(tmp_path, clean, old, new, message):
    line = clean[: clean.index(old)].count("\n") + 1
    with pytest.raises(PostsearchError, match=f"line {line}: {message}"):
        read(tmp_path, clean.replace(old, new, 1))


def test_a_file_cut_between_queries_is_refused(tmp_path, clean):
    with pytest.raises(PostsearchError, match="cut short"):
        read(tmp_path, clean[: clean.rindex("<spectrum_query")])


def test_a_tag_without_end_is_refused_at_the_limit(tmp_path, clean, monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH_BYTES", 1000)
    monkeypatch.setattr(stretches.limits, "MAX_LINE_BYTES", 1000)
    with pytest.raises(PostsearchError, match="longer than the limit"):
        read(tmp_path, clean.replace("SAMPLECK", "A" * 5000)[:6000])


@pytest.mark.parametrize(
    "content",
    [
        several_runs(),
        several_runs().encode("utf-8-sig"),
        several_runs().replace("</search_summary>", f"</search_summary><!--{query(hit()) * 5}-->"),
        RESAVED["foreign scores"](several_runs()),
    ],
    ids=["plain", "byte-order mark", "queries in a comment", "foreign scores"],
)
def test_stretches_give_the_whole(tmp_path, content, monkeypatch):
    path = save(tmp_path, content)
    whole = reader.read(path, Settings())
    assert [len(search.hits) for search in whole] == [6, 3]
    for threads in (1, 3):
        assert_same(in_stretches(path, monkeypatch, threads), whole)


@pytest.mark.parametrize(
    ("old", "new"), [('value="3"', 'value="x"'), ("</spectrum_query>", ""), ("</msms_run_summary>", "")]
)
def test_stretches_give_the_wholes_error(tmp_path, old, new, monkeypatch):
    path = save(tmp_path, new.join(several_runs().rsplit(old, 1)))
    with pytest.raises(PostsearchError, match=r"line \d+") as whole:
        reader.read(path, Settings())
    with pytest.raises(PostsearchError) as cut:
        in_stretches(path, monkeypatch)
    assert str(cut.value) == str(whole.value)


VALUES = st.text(st.characters(min_codepoint=32, max_codepoint=0x2FF) | st.sampled_from("<>&\"'\n\t"), max_size=8)


@given(
    st.lists(
        st.tuples(st.integers(0, 9), st.sampled_from("ab"), st.dictionaries(st.sampled_from("xy"), VALUES), VALUES)
    )
)
def test_the_scan_agrees_with_lxml(elements):
    made = [etree.Element("root")]
    for parent, name, attributes, text in elements:
        made.append(etree.SubElement(made[parent % len(made)], name, attributes))
        made[-1].text = text or None
    tags = find_tags(etree.tostring(made[0], encoding="utf-8"), 0, "UTF-8")
    expected = list(made[0].iter("a"))
    assert tags.text(tags.named("a"), "x").tolist() == [element.get("x", "") for element in expected]
    in_b = tags.named("a", parents=tags.named("b"))
    assert [tags.all_attributes(row) for row in in_b] == [dict(e.attrib) for e in expected if e.getparent().tag == "b"]
