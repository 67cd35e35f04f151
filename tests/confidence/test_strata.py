import numpy as np
import pytest
from pydantic import ValidationError

from postsearch.confidence.modification_classes import class_names, modification_classes
from postsearch.core.search import SearchedModification
from postsearch.core.settings.confidence import ConfidenceSettings
from tests.confidence.candidates import OXIDATION, PHOSPHO, hits, judge, mixture, search


def false_share_of_phosphopeptides(**options):
    shares = []
    for seed in range(3):
        candidates = mixture(20_000, 40_000, seed, right_phospho=0.08, random_phospho=0.85)
        candidates["proteins"] = (candidates["precursor"] // 100).astype("str")
        accepted = candidates[judge(candidates.copy(), **options).hits["accepted"]]
        shares.append(1 - accepted.loc[accepted["modifications"] == PHOSPHO, "is_right"].mean())
    return np.mean(shares)


def test_a_global_threshold_leaves_ten_percent_of_phosphopeptides_false_and_the_default_one():
    assert 0.08 < false_share_of_phosphopeptides(stratify="none") < 0.12
    assert 0.004 < false_share_of_phosphopeptides() < 0.015


def with_charges(counts):
    """Good targets of each charge, and one decoy below them all."""
    charge = [*np.repeat(list(counts), list(counts.values())), 2]
    return hits(-np.arange(len(charge)), charge=charge, is_decoy=np.arange(len(charge)) == len(charge) - 1)


@pytest.mark.parametrize(
    ("counts", "spans"),
    [
        ({1: 100, 2: 199, 3: 300, 4: 300, 5: 150, 7: 150}, ["<=2", "3", "4", ">=5"]),
        ({2: 400, 3: 400, 4: 100, 5: 10}, ["<=2", ">=3"]),
        ({2: 10, 3: 400, 4: 200, 5: 200}, ["<=3", ">=4"]),
        ({2: 400, 3: 200, 4: 150, 5: 400}, ["<=2", "3-4", ">=5"]),
    ],
)
def test_auto_merges_a_small_charge_with_its_neighbour(counts, spans):
    assert judge(with_charges(counts)).thresholds["stratum"].tolist() == [f"unmodified, charge {s}" for s in spans]


def test_auto_splits_by_charge_only_where_every_group_is_large_enough():
    candidates = with_charges({2: 1000, 3: 299})
    assert judge(candidates).thresholds["stratum"].tolist() == ["unmodified"]
    assert len(judge(candidates, fdr=0.05).thresholds) == 2


def test_a_small_class_shares_the_largest_stratums_threshold_so_that_the_whole_list_holds():
    candidates = mixture(3000, 6000, seed=1, right_phospho=0.02, random_phospho=0.5)
    result = judge(candidates)
    table = result.thresholds.set_index("stratum")
    row = table.loc["phospho"]
    assert row["shares_with"] == table["targets"].idxmax()
    assert row["threshold"] == table.loc[row["shares_with"], "threshold"]
    assert table["decoys"].sum() < 0.01 * table["targets"].sum()
    assert not row["own_threshold"] and row["decoy_ratio"] == row["decoys"] / row["targets"] > 0.01
    assert any("'phospho' is too small" in warning for warning in result.warnings)


def test_named_strata_each_get_their_own_threshold_however_small():
    candidates = mixture(3000, 6000, seed=1, right_phospho=0.02, random_phospho=0.5)
    assert judge(candidates, stratify="charge").thresholds["stratum"].tolist() == [
        f"charge {span}" for span in ("<=2", "3", "4", ">=5")
    ]
    assert len(judge(candidates, stratify="charge,ptm").thresholds) == 8
    result = judge(candidates, stratify="ptm")
    assert result.thresholds["own_threshold"].all()
    assert not result.hits.loc[result.hits["stratum"] == "phospho", "accepted"].any()
    assert any("'phospho' has too few good targets" in warning for warning in result.warnings)


def test_thresholds_describe_the_list():
    candidates = mixture(5000, 8000, seed=2, right_phospho=0.2, random_phospho=0.7)
    result = judge(candidates)
    table = result.thresholds.set_index("stratum")
    above = result.hits["score"] >= result.hits["stratum"].map(table["threshold"])
    assert (above & ~candidates["is_decoy"]).equals(result.hits["accepted"])
    assert table["targets"].sum() == result.hits["accepted"].sum()
    assert table["global_targets"].sum() == judge(candidates, stratify="none").hits["accepted"].sum()


def class_of(text, searched=(), **settings):
    settings = ConfidenceSettings(**settings)
    searches = [search(), search(modifications=[SearchedModification(name="", **entry) for entry in searched])]
    classes = modification_classes(
        hits([1, 1], sequence="SMSKKSSK", modifications=["", text], search=[0, 1]), searches, settings
    )
    return class_names(settings)[classes[1]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (OXIDATION, "unmodified"),
        ("0:229.162932:TMT6plex;3:57.021464:Carbamidomethyl;8:8.014199:Label:13C(6)15N(2)", "unmodified"),
        (f"{OXIDATION};{PHOSPHO}", "phospho"),
        (f"1:203.079373:HexNAc;{PHOSPHO}", "phospho"),
        ("1:203.079373:HexNAc", "glyco"),
        ("4:114.042927:GG", "ubiquitin"),
        ("4:123.456000:", "other"),
    ],
)
def test_modification_classes(text, expected):
    assert class_of(text) == expected


def test_a_fixed_modification_is_none_unless_it_is_variable_there():
    searched = [{"mass": 42.0106, "site": "N-term", "fixed": True}, {"mass": 42.0106, "site": "K", "fixed": False}]
    assert class_of("0:42.010565:Acetyl", searched) == "unmodified"
    assert class_of("0:42.010565:Acetyl;5:42.010565:Acetyl", searched) == "acetyl"


def test_classes_can_be_set_by_name_or_mass():
    classes = {"citrulline": ("deamidated",), "probe": ("+123.456",)}
    assert class_of("2:0.984016:Deamidated", modification_classes=classes) == "citrulline"
    assert class_of("4:123.456000:", modification_classes=classes) == "probe"
    assert class_of(PHOSPHO, modification_classes=classes) == "other"
    assert class_of("0:42.010565:Acetyl", unmodified=("Acetyl",)) == "unmodified"
    with pytest.raises(ValidationError, match=r"confidence\.unmodified"):
        ConfidenceSettings(modification_classes={"unmodified": ("Acetyl",)})
