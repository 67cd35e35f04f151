import random
import re

import pytest

from postsearch.core.errors import PostsearchError
from postsearch.readers.inference import Shifts
from postsearch.readers.prospector.forms import PeptideCells, read_form
from postsearch.readers.prospector.grammar import NotationError
from postsearch.readers.prospector.peptidoforms import resolve
from tests.readers.mascot.damage import mutate
from tests.readers.prospector.builders import all_hits, read_content

LISTS = (
    b"Met-loss+Acetyl@1;Phospho@2|3;Oxidation@4=6.7",
    b"300.2&Oxidation&Ours@((N-term&(1&5)|(4&5))|(5&(1&N-term)))||316.19&Met-loss@(5&1)||1.0034@Neutral loss",
    b"Phospho@2&3|3&6;Amidated@C-term;Oxidation@1|4",
)
INLINE = b"Acetyl-M(Oxidation)S(Phospho)TMK(Label:13C(6)+Ours)SR-Amidated+Incorrect Mono 1Da"


@pytest.mark.parametrize("name", ["variable_mods.txt", "batch_tag.xml"])
def test_a_mutated_file_gives_a_sound_search_or_a_refusal(tmp_path, fixtures, name):
    content, outcomes = (fixtures / "prospector" / name).read_bytes(), set()
    for seed in range(12):
        try:
            hits = all_hits(read_content(tmp_path, mutate(content, random.Random(seed))))
        except PostsearchError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert hits["sequence"].str.fullmatch("[A-Z]+").all()
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("name", ["report.txt", "batch_tag.xml"])
def test_a_cut_file_is_refused_unless_the_format_cannot_tell(tmp_path, fixtures, name):
    content = (fixtures / "prospector" / name).read_bytes()
    for end in random.Random(1).sample(range(len(content) - 1), 25):
        last_row = content[:end].rpartition(b"\n")[2]
        is_between_rows = name == "report.txt" and (not last_row or last_row.count(b"\t") == 14)
        if not is_between_rows:
            with pytest.raises(PostsearchError):
                read_content(tmp_path, content[:end])


def test_mutated_modifications_give_a_peptidoform_of_the_same_residues_or_a_refusal():
    generator, written = random.Random(1), 0
    for _ in range(2000):
        listed, inline = (mutate(text, generator).decode("latin-1") for text in (generator.choice(LISTS), INLINE))
        column = generator.choice(["listed", "in_protein"])
        cells = PeptideCells(
            "MSTMKSR", generator.choice([None, inline]), start=generator.randrange(2), **{column: listed}
        )
        try:
            found = resolve(read_form(cells)[0], Shifts(fixed={"K": 8.0142}))
        except NotationError:
            continue
        if found.peptidoform:
            written += 1
            assert re.sub(r"\[.*?\]|\{.*?\}|[-?]", "", found.peptidoform) == found.sequence
    assert written > 50
