"""Result files that are parts or copies of one search."""

from collections import defaultdict
from collections.abc import Sequence

from postsearch.core.settings import Settings
from postsearch.inputs.files import InputFile
from postsearch.inputs.further_searches import compare_searches
from postsearch.inputs.reading import StoredSearch

# These lie in many folders beside the same search in a fuller form, or in the one that a pipeline went on with.
_SECOND_CHOICES = (
    *("Proteome Discoverer MSF", "X!Tandem XML", "Mascot XML", "Mascot CSV"),
    *("Sage table", "MSFragger table", "Comet table", "Crux table", "MS Amanda table", "OMSSA csv", "PEAKS csv"),
    *("FragPipe psm.tsv", "Proteome Discoverer PSMs", "MaxQuant msms.txt", "mzTab"),
)


def dispensable_exports(results: Sequence[InputFile]) -> list[InputFile]:
    """Exports that were only found in a folder, beside other results. One that cannot be read need not stop a run."""
    exports = [file for file in results if file.format.name in _SECOND_CHOICES]
    return [file for file in exports if not file.named] if len(exports) < len(results) else []


def without_copies(searches: Sequence[StoredSearch], settings: Settings, warnings: list[str]) -> list[StoredSearch]:
    """Pass over an export that was found in a folder, if the same engine's search of its spectra is there otherwise."""
    by_name = defaultdict(list)
    for search in searches:
        if not search.info.only_decoys:
            for key in (*search.run_names, *search.title_hashes):
                by_name[search.info.engine, key].append(search)
    kept = []
    for search in searches:
        keys = (*search.run_names, *search.title_hashes) if _choice(search) and not search.file.named else ()
        rivals = dict.fromkeys(other for key in keys for other in by_name[search.info.engine, key])
        better = (other for other in rivals if _choice(other) < _choice(search) and _may_replace(other, search))
        original = next((other for other in better if compare_searches(search, other, settings).certain), None)
        if original is None:
            kept.append(search)
        else:
            warnings.append(
                f"{search.file.shown} was not used, as {original.file.label} holds a {search.info.engine} search of "
                "the same spectra. To use it, name it as an input."
            )
    return kept


def split_decoy_halves(searches: Sequence[StoredSearch]) -> tuple[list[StoredSearch], list[StoredSearch]]:
    """The target searches, and those that are only the decoys of one. Decoys alone stay, to be explained later."""
    targets = [search for search in searches if not search.info.only_decoys]
    return (targets, [search for search in searches if search.info.only_decoys]) if targets else (list(searches), [])


def _choice(search: StoredSearch) -> int:
    return _SECOND_CHOICES.index(search.info.format) + 1 if search.info.format in _SECOND_CHOICES else 0


def _may_replace(other: StoredSearch, search: StoredSearch) -> bool:
    """Two exports say whether they are of one search. A decoy export in one format may serve targets in the other."""
    if other.info.searched_at and search.info.searched_at:
        return other.info.searched_at == search.info.searched_at and not search.info.only_decoys
    return True
