import numpy as np
import pandas as pd
import pytest

from postsearch.chemistry.fixed import list_modifications
from postsearch.confidence.modification_classes import class_names, modification_classes
from postsearch.confidence.rescoring.columns import modification_columns
from postsearch.core.search import SearchedModification, SearchInfo
from postsearch.core.settings.confidence import ConfidenceSettings

TMT = 229.162932


def searched(**fixed_by_site):
    return [
        SearchedModification(name="", mass=TMT, site=site.replace("_", "-"), fixed=fixed)
        for site, fixed in fixed_by_site.items()
    ]


@pytest.mark.parametrize(
    ("sequence", "position", "sites", "expected"),
    [
        ("AKSR", 2, {"K": True, "N_term": False}, True),
        ("AKSR", 0, {"K": True, "N_term": False}, False),
        ("KASR", 0, {"K": True, "N_term": False}, False),
        ("KASR", 1, {"K": True, "N_term": False}, True),
        ("AKSR", 1, {"N_term": True}, True),
        ("AKSR", 4, {"C_term": True}, True),
        ("AKSR", 3, {"N_term": True, "C_term": True, "K": True}, False),
        ("AKSR", 2, {"K": True, "S": False}, True),
        ("AKSR", 3, {"K": True, "S": False}, False),
        ("AKSR", -2, {"A": True}, False),
    ],
)
def test_mass_and_site_decide_in_each_hits_own_search(sequence, position, sites, expected):
    texts = pd.Series(["", f"{position}:{TMT}:", f"{position}:{TMT}:", f"{position}:{TMT + 1}:"])
    found = list_modifications(pd.Series([sequence] * 4), texts, np.array([0, 0, 1, 0]), [searched(**sites), []])
    assert (found.row.tolist(), found.fixed.tolist()) == ([1, 2, 3], [expected, False, False])


def test_the_strata_and_rescoring_give_one_answer():
    searches = [SearchInfo(run="a", format="", engine="", modifications=searched(K=True, N_term=False, S=False))]
    texts = [f"2:{TMT}:", f"0:{TMT}:;2:{TMT}:", f"2:{TMT}:;3:{TMT}:"]
    hits, settings = pd.DataFrame({"sequence": "AKSR", "modifications": texts, "search": 0}), ConfidenceSettings()
    classes = modification_classes(hits, searches, settings)
    assert [class_names(settings)[each] for each in classes] == ["unmodified", "other", "other"]
    assert modification_columns(hits, searches)[0].tolist() == [0, 1, 1]
