import pandas as pd
import pytest

from postsearch.results.contaminants import are_contaminants


@pytest.mark.parametrize(
    ("accessions", "description", "expected"),
    [
        ("CON__P02769", "", True),
        ("sp|P1|A_HUMAN;contam_sp|P02769|ALBU_BOVIN", "", True),
        ("sp|Cont_P02662|CASA1_BOVIN", "", True),
        ("sp|P00761|TRYP_PIG", "", True),
        ("K2C1_HUMAN", "", True),
        ("gi|55956899", "keratin, type I cytoskeletal 9 [Homo sapiens]", True),
        ("sp|P02769|ALBU_BOVIN", "Albumin", False),
        ("sp|P05783|K1C18_HUMAN", "Keratin, type I cytoskeletal 18 OS=Homo sapiens", False),
        ("sp|P02866|CONA_CANEN;contig_12", "Concanavalin-A", False),
    ],
)
def test_contaminants(accessions, description, expected):
    texts = (pd.Series([text], dtype="str") for text in (accessions, description))
    assert are_contaminants(*texts).tolist() == [expected]
