"""Searches too small to show a decoy, as those of blank runs are. They must not pass for searches without decoys."""

from collections.abc import Iterator, Sequence

from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.inputs.reading import StoredSearch
from postsearch.readers import formats


def share_decoy_marks(searches: Sequence[StoredSearch], settings: Settings) -> Iterator[str]:
    """Take a small search without a decoy hit to have had decoys, if a search made in the same way has some.

    Pass only searches that have no separate decoy search. Yields a warning that names the small ones.
    """
    # Mascot says whether it made decoys itself, so there nothing is left to infer.
    with_decoys = {
        _made_as(search): search
        for search in reversed(searches)
        if search.info.decoy_source
        and not search.lacks_decoy_tag
        and (search.info.decoy_tag or search.info.engine != "Mascot")
    }
    blanks = []
    for search in searches:
        model = with_decoys.get(_made_as(search))
        # Where weak hits were cut, a few contaminants may bring many peptides and still no decoy.
        is_small = search.has_few_peptides or (search.has_few_proteins and model and model.info.filtered)
        if model and is_small and not search.info.decoy_source:
            search.info.decoy_source, search.info.decoy_tag = model.info.decoy_source, model.info.decoy_tag
            blanks += [search.file.label] if search.hits else []
        elif search.lacks_decoy_tag:
            formats.read_searches(search.file.path, settings)  # which refuses the file for lack of that tag
    if blanks:
        yield (
            f"There is no decoy among the few hits of {listed(blanks, 20)}, as may happen in a blank run. "
            "They share the FDR of the other runs, which were searched in the same way. If no decoys were searched "
            "there, leave them out."
        )


def _made_as(search: StoredSearch) -> tuple[str, ...]:
    info = search.info
    return info.format, info.engine, info.database.lower(), search.decoy_setting
