"""The verdicts that formats with other tests of their own record."""

from dataclasses import replace

import pandas as pd
import pytest

from postsearch.core.settings import Settings
from postsearch.readers.filtered import mark_filtered
from postsearch.readers.formats import read_searches
from tests.readers.pepxml.builders import hit, read, read_hits
from tests.readers.pepxml.test_reader import prophet

NAMED_THRESHOLD = '<Threshold><cvParam name="PSM:FDR threshold" value="0.01"/></Threshold>'


def test_the_prophets_hits_are_accepted_down_to_an_error_rate_of_one_percent(tmp_path):
    """The first four have a mean error of 0.75%. One 0.98 more would fit, but not both, and a tie is not split."""
    probabilities = [1, 1, 0.985, 0.985, 0.98, 0.98, 0.3]
    search = read_hits(tmp_path, *(hit(inside=prophet(each)) for each in probabilities))
    assert search.hits["author_accepted"].tolist() == [True] * 4 + [False] * 3
    assert read_hits(tmp_path, hit()).hits["author_accepted"].isna().all()


@pytest.mark.parametrize(
    ("last", "threshold", "verdicts"),
    [("true", "", [pd.NA] * 3), ("false", "", [True, False, False]), ("true", NAMED_THRESHOLD, [True, False, True])],
)
def test_pass_threshold_counts_only_where_a_threshold_was_applied(tmp_path, fixtures, last, threshold, verdicts):
    before, _, after = (fixtures / "results/mascot.mzid").read_text("utf-8").rpartition('passThreshold="true"')
    end = "</SpectrumIdentificationProtocol>"
    searches = read(tmp_path, f'{before}passThreshold="{last}"{after}'.replace(end, threshold + end))
    assert [verdict for search in searches for verdict in search.hits["author_accepted"].tolist()] == verdicts


def test_what_is_left_in_a_cut_prospector_report_is_its_authors_list(fixtures):
    search = read_searches(fixtures / "prospector/report.txt", Settings())[0]
    assert search.hits["author_accepted"].isna().all()
    mark_filtered([replace(search, info=search.info.model_copy(update={"filtered": True}))])
    assert search.hits["author_accepted"].tolist() == (~search.hits["is_decoy"]).tolist()
