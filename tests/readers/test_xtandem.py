import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches


@pytest.fixture
def content(fixtures):
    return (fixtures / "results/tandem.xml").read_bytes()


def read(folder, content):
    (folder / "out.xml").write_bytes(content)
    (search,) = read_searches(folder / "out.xml", Settings())
    return search


def test_hits_are_placed_in_their_peptides_and_merged_over_proteins(tmp_path, content):
    search = read(tmp_path, content)
    hits, info = search.hits, search.info
    expected = ["AM[Oxidation]C[Carbamidomethyl]PEPTK", "[Acetyl]-SAM[Oxidation]PLEDK", "LLEGDTEPVNAK"]
    assert hits["peptidoform"].tolist() == expected and not hits["mass_mismatch"].any()
    assert hits.loc[0, ["proteins", "protein_starts", "next_residue"]].tolist() == ["ALB_TEST;KIN_TEST", "40;7", "-"]
    assert hits["is_decoy"].tolist() == [False, False, True]
    assert hits.loc[0, ["engine_score", "engine_expect"]].tolist() == [38.5, 0.0014]
    assert (info.run, info.cleaves_at, info.fragment_tolerance, info.activation) == ("demo", "RK", "0.4Da", "CAD")
    assert "private" not in info.model_dump_json()


def test_a_spectrum_that_was_tried_at_two_charges_is_one(tmp_path, content):
    search = read(tmp_path, content)
    assert search.queries["spectrum_row"].tolist() == [0, 1, 1, 2]
    assert search.queries["scan"].tolist() == [205, 310, 310, 377]
    assert search.queries["retention_time"].tolist() == [307.5, 465.0, 465.0, 565.5]
    assert search.spectra.peaks(1)[0].tolist() == [147.113, 303.15, 503.25]


def test_a_label_twice_on_a_first_lysine_is_on_it_and_on_the_terminus(tmp_path, content):
    twice = b'<aa type="K" at="2" modified="229.16293" />' * 2
    content = content.replace(b"SAMPLEDK", b"KAMPLEDK").replace(b'<aa type="S" at="2" modified="42.01056" />', twice)
    assert read(tmp_path, content).hits["peptidoform"][1] == "[TMT6plex]-K[TMT6plex]AM[Oxidation]PLEDK"


def test_raw_characters_in_a_header_are_kept(tmp_path, content):
    search = read(tmp_path, content.replace(b"Kinase,", b"Kinase \xb5 & more,"))
    assert search.descriptions["KIN_TEST"] == "Kinase µ & more, made up"


def test_refinement_is_warned_of(tmp_path, content):
    (warning,) = read(tmp_path, content.replace(b'"refine">no', b'"refine">yes')).info.warnings
    assert "understated" in warning


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b"</bioml>", b"", "cut short"), (b'at="41"', b'at="99"', "outside"), (b"100 20 7", b"100 20", "intensities")],
)
def test_damage_is_refused(tmp_path, content, old, new, cause):
    with pytest.raises(PostsearchError, match=cause):
        read(tmp_path, content.replace(old, new))
