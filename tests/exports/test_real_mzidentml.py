"""The mzIdentML of real searches, held to the standard's rules and, where it is installed, to ProteoWizard."""

import shutil
import subprocess

import pytest

from tests.confidence.runs import run
from tests.exports import rules


@pytest.mark.parametrize(
    ("inputs", "engine", "broken"),
    [
        ("mascot/pwiz_F003081.dat", "Mascot", set()),
        ("prospector/pp_sc_mods_crlf.txt", "Protein Prospector", set()),
        ("prospector/pp_sc_ambiguous_sample.txt", "Protein Prospector", {"start and end"}),  # no column Start
        ("bench/hek_hcd", "Comet", {"start and end"}),  # Comet states none, and the folder has no FASTA
    ],
)
def test_the_rules_hold_where_the_inputs_have_the_facts(shared, tmp_path, inputs, engine, broken):
    result = run(shared / "data" / inputs, tmp_path / "out", export="mzid", fdr=0.05, score="engine")
    path = result.out / "psms.mzid"
    assert rules.broken_rules(path) == broken
    assert any("Pass the FASTA" in text for text in result.summary["warnings"]) == bool(broken)
    if shutil.which("idconvert"):
        subprocess.run(["idconvert", path, "-o", tmp_path], check=True, capture_output=True)
        (converted,) = tmp_path.glob("*.mzid")
        text = converted.read_text("utf-8")
        assert f'name="{engine}"' in text and text.count('passThreshold="true"') >= len(result.psms) > 0
