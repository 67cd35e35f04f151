"""Deciding which of a file's hits are decoys. What the user or the file states comes before any detected tag."""

from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.core.errors import input_error, quote
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.readers.decoys import Accessions, find_tags, may_mark_entrapment

_TOO_FEW_TO_SHOW_A_DECOY = 30  # proteins, as in a blank run


def mark_decoys(searches: list[Search], path: Path, settings: Settings, all_decoys: bool) -> None:
    """`all_decoys` marks a separate decoy search."""
    if not searches:
        return
    accessions = [Accessions(search.hits["proteins"]) for search in searches]
    names = pd.concat([each.names for each in accessions]).drop_duplicates()
    # Until here `decoy_tag` is only what the file declares.
    tags = find_tags(names, (search.info.decoy_tag for search in searches))
    tags = [tag for tag in tags if not _marks_entrapment(tag, names, settings.entrapment_tag)]
    overruled = [] if all_decoys else _overruled(tags, searches, settings)
    tags = [tag for tag in tags if tag not in overruled]
    if settings.decoy_tag and names.str.contains(settings.decoy_tag, regex=False).any():
        tags = [settings.decoy_tag]
    elif settings.decoy_tag and len(names) and not all_decoys:
        _report_absent_tag(searches, path, settings, tags)
    tag = tags[0] if tags else ""
    tagged = [bool(tag) and each.tagged(tag).any() for each in accessions]
    with_decoys = {_searched(search) for search, found in zip(searches, tagged, strict=True) if found}
    for search, own, found in zip(searches, accessions, tagged, strict=True):
        info = search.info
        if all_decoys:
            search.hits["is_decoy"] = True
            info.decoy_source, info.decoy_tag = "a separate decoy search", tag if found else ""
        elif info.decoy_source:
            _add_tag_to_flags(search, own, tag if found else "", tag == settings.decoy_tag)
        elif found or (len(own.names) < _TOO_FEW_TO_SHOW_A_DECOY and _searched(search) in with_decoys):
            search.hits["is_decoy"] = own.decoy_hits(tag)
            info.decoy_source, info.decoy_tag = f"the tag {tag} in accessions", tag
            _warn_of_other_tags(search, own, tags[1:])
        else:
            info.decoy_tag = ""
            _warn_of_overruled_tags(search, own, overruled)


def _marks_entrapment(tag: str, names: pd.Series, entrapment_tag: str | None) -> bool:
    if entrapment_tag is None or not may_mark_entrapment(tag):
        return False
    return bool(names[names.str.contains(tag, regex=False)].str.contains(entrapment_tag, regex=False).all())


def _overruled(tags: list[str], searches: list[Search], settings: Settings) -> list[str]:
    """The detected tags that give way where the user or the file says that all hits are targets.

    An engine that was not told of a database's decoys flags them as targets, so a tag such as DECOY_ stands.
    Only a pin's labels are final, as they are for Percolator.
    """
    if all(search.flags_all_as_targets and search.info.format == "Percolator pin" for search in searches):
        return tags
    if not (settings.decoys or all(search.flags_all_as_targets for search in searches)):
        return []
    declared = {search.info.decoy_tag.rstrip("_") for search in searches}
    return [tag for tag in tags if may_mark_entrapment(tag) and tag.rstrip("_") not in declared]


def _warn_of_overruled_tags(search: Search, accessions: Accessions, tags: list[str]) -> None:
    for tag in tags:
        if count := int(accessions.decoy_hits(tag).sum()):
            reason = "the file flags them so" if search.flags_all_as_targets else "--decoys gives the decoys"
            search.info.warnings.append(
                f"Hits with {quote(tag)} in every accession ({count:,}) count as targets, since {reason}. "
                "If they are decoys, say so with --decoy-tag; if entrapment, with --entrapment-tag."
            )
            return


def _searched(search: Search) -> tuple[str, str]:
    return search.info.engine, search.info.database


def _report_absent_tag(searches: list[Search], path: Path, settings: Settings, found: list[str]) -> None:
    """An error, since going on would silently give a list without an FDR; a warning where decoys come otherwise."""
    cause = f"no protein accession contains the decoy tag {quote(settings.decoy_tag)}"
    is_second_pass = path.resolve() in map(Path.resolve, settings.second_pass)
    if settings.decoys or is_second_pass or all(search.info.decoy_source for search in searches):
        searches[0].info.warnings.append(f"In this file {cause}.")
        return
    hint = f"The file seems to use {quote(found[0])}" if found else "Letter case counts"
    raise input_error(path, cause, f"{hint}: correct --decoy-tag, or leave it out to have the tag detected")


def _add_tag_to_flags(search: Search, accessions: Accessions, tag: str, asked: bool) -> None:
    """The file marks its decoys itself. A tag that agrees with it pairs decoy proteins with their targets."""
    flagged = search.hits["is_decoy"].to_numpy()
    by_tag = accessions.decoy_hits(tag) if tag else np.zeros(len(flagged), bool)
    unflagged = int((by_tag & ~flagged).sum())
    search.info.decoy_tag = tag if asked or not unflagged else ""
    if unflagged and asked:
        search.hits["is_decoy"] = flagged | by_tag
        search.info.decoy_source += f", and the tag {tag} in accessions"
    elif unflagged:
        search.info.warnings.append(
            f"{unflagged:,} hits that the file calls targets have {quote(tag)} in every accession. "
            "If they are decoys too, say so with --decoy-tag."
        )


def _warn_of_other_tags(search: Search, accessions: Accessions, others: list[str]) -> None:
    for other in others:
        if count := int((accessions.decoy_hits(other) & ~search.hits["is_decoy"].to_numpy()).sum()):
            search.info.warnings.append(
                f"Decoys are taken to be marked {quote(search.info.decoy_tag)}, so {count:,} hits marked "
                f"{quote(other)} count as targets. If that is wrong, name the tag with --decoy-tag."
            )
            return
