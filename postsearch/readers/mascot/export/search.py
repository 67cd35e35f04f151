"""From the text of an export to a search."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.core.search import ENGINE_FEATURE_PREFIX, HIT_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.columns import join_by_row
from postsearch.readers.decoys import find_tags
from postsearch.readers.engines import CROSSLINKS, cleavage_of
from postsearch.readers.mascot.export import remarks
from postsearch.readers.mascot.export.content import Export
from postsearch.readers.mascot.export.modifications import describe_modifications, slot_strings
from postsearch.readers.mascot.export.queries import observed_precursors, read_queries
from postsearch.readers.mascot.parameters import check_search_kind, describe_search
from postsearch.readers.mascot.peptidoforms import ERROR_TOLERANT_CODE
from postsearch.readers.mascot.queries import assign_queries
from postsearch.readers.numbers import parse_number
from postsearch.readers.sheets.cells import Block

_DECOY_DESCRIPTION = r"(?i)(random|reversed?) sequence\.?"
_USUAL_LEVEL = 0.05
_HIGHEST_VERDICT_LEVEL = 0.5  # a level above this is set only to have weak matches exported
_HIGHEST_SCORE = 3000
_FEATURES = {"missed_cleavages": "pep_miss", "matched_ions": "pep_num_match", "homology_threshold": "pep_homol"}


def build_search(export: Export, settings: Settings) -> Search:
    matches = export.matches.cells(export.path, export.unit)
    _check_kind(export, matches)
    matches.cells = matches.cells[matches.text("pep_query") + matches.text("pep_seq") != ""]  # not a protein alone
    info = _describe(export)
    observed = observed_precursors(matches)
    queries, spectra = read_queries(export.queries.cells(export.path, export.unit), matches, observed, info.activation)
    if spectra is not None and not spectra.table["activation"].isin(["", info.activation]).all():
        info.activation = ""

    has_peptide = (matches.text("pep_seq") != "").to_numpy()
    matches.require(has_peptide | (matches.text("prot_acc") == ""), "pep_seq", "is empty, but the row has a protein")
    matches.cells, observed = matches.cells[has_peptide], observed[has_peptide]
    if _is_decoy_export(export, matches):
        info.decoy_source, info.only_decoys = "Mascot's decoy export", True
    if not has_peptide.any():
        return Search(info, queries, make_table(HIT_SCHEMA, {}), spectra)
    level = parse_number(export.parameters.get("sigthreshold"))
    level = level if 0 < level <= 1 else np.nan
    rows = _match_table(export, matches, observed, level, settings.reading.significance)
    hits = _one_row_a_hit(rows).assign(is_decoy=info.only_decoys)
    is_whole = export.has_unassigned
    if not info.only_decoys and _has_tagged_decoys(rows["protein"], settings):
        hits, is_whole = _without_unknown_kind(hits, info), False
    hits["modifications"], masses = describe_modifications(export, matches, hits, settings)
    info.average_masses, info.modifications = masses.average, masses.searched()
    if not info.only_decoys and level <= _HIGHEST_VERDICT_LEVEL:
        hits["author_accepted"] = (hits["engine_expect"] < level) & (hits["engine_rank"] == 1)
    if not is_whole:
        info.complete_to_expect = _USUAL_LEVEL if np.isnan(level) else level
    remarks.add_remarks(export, info, hits, has_descriptions="prot_desc" in matches)

    queries, hits["query_row"] = assign_queries(
        queries, hits[["query"]].assign(calc_mass=hits["observed_mass"], mass_error=0.0)
    )
    hits = hits.sort_values(["query_row", "error_tolerant", "engine_rank"], kind="stable")
    kept = [name for name in hits if name in HIT_SCHEMA or name.startswith(ENGINE_FEATURE_PREFIX)]
    descriptions = {} if info.only_decoys else _descriptions(rows)
    return Search(info, queries, make_table(HIT_SCHEMA, dict(hits[kept].items())), spectra, descriptions)


def _check_kind(export: Export, matches: Block) -> None:
    has_library_hits = (matches.text("pep_source").str.upper() == "SL").any()
    check_search_kind(export.path, export.parameters | ({"db_type1": "SL"} if has_library_hits else {}))
    if ((matches.text("prot_acc_beta") + matches.text("pep_seq_beta")) != "").any():
        raise input_error(export.path, *CROSSLINKS)
    has_matches = (matches.text("prot_acc") + matches.text("pep_seq") + matches.text("pep_score") != "").any()
    for key, box in (("pep_seq", "Sequence"), ("pep_score", "Score")):
        if has_matches and key not in matches:
            cure = f'Export it again from Mascot with "{box}" ticked under Peptide Match Information'
            raise input_error(export.path, f"its matches lack the column {key}", cure)


def _is_decoy_export(export: Export, matches: Block) -> bool:
    """Its proteins have the targets' accessions. If it reports none, only its lack of the decoy counts tells it."""
    if (matches.text("prot_acc") == "").all():
        return export.is_set("decoy") and "numhitsaboveidentity" not in export.parameters
    described = matches.text("prot_desc")[matches.text("prot_desc") != ""]
    return not described.empty and bool(described.str.fullmatch(_DECOY_DESCRIPTION).all())


def _describe(export: Export) -> SearchInfo:
    stated = export.parameters
    info = describe_search(
        export.path, stated | {"file": stated.get("filename", ""), "version": stated.get("mascotver", "")}
    )
    info.format, info.searched_at = export.format, stated.get("date", "")
    info.cleaves_at, info.cleaves_before = cleavage_of(info.enzyme)
    return info


def _match_table(
    export: Export, matches: Block, observed: pd.DataFrame, level: float, significance: float
) -> pd.DataFrame:
    """A row for each match and protein."""
    sequence = matches.text("pep_seq").str.upper()
    matches.require(sequence.str.fullmatch("[A-Z]+"), "pep_seq", "is not a sequence of amino-acid letters")
    score, expect = matches.numbers("pep_score", -_HIGHEST_SCORE, _HIGHEST_SCORE), matches.numbers("pep_expect", 0)
    matches.require(score.notna(), "pep_score", "is not a score")
    # Both follow from the number of candidates, unless the export bases its expect values on the homology threshold.
    threshold = matches.numbers("pep_ident", 0, _HIGHEST_SCORE) + 10 * np.log10(
        np.nan_to_num(level, nan=_USUAL_LEVEL) / significance
    )
    if "pep_expect" not in matches:
        expect = significance * 10 ** ((threshold - score) / 10)
    elif export.parameters.get("use_homology", "0") == "0" and not export.is_set("percolate"):
        threshold = threshold.fillna(score + 10 * np.log10(expect.where(expect > 0) / significance))
    slots = slot_strings(matches, "pep_var_mod_pos")
    lacks_expect = expect.isna() & ("error_tolerant_num" in export.parameters and "pep_expect" in matches)
    derived_mass = matches.numbers("pep_exp_mr") - matches.numbers("pep_delta")
    flanks = {side: matches.text(f"pep_res_{side}").str.upper() for side in ("before", "after")}
    columns = {
        "query": observed["query"],
        "observed_mass": (observed["charge"] * (observed["precursor_mz"] - PROTON)).fillna(0),
        "sequence": sequence,
        "slots": slots,
        "summed_mods": slot_strings(matches, "pep_summed_mod_pos"),
        "titles": matches.text("pep_var_mod"),
        "calc_mass": matches.numbers("pep_calc_mr", 0, limits.MAX_MZ).fillna(derived_mass),
        "protein": matches.text("prot_acc").str.replace(";", ",").str.replace("^[0-9]+::", "", regex=True),
        "description": matches.text("prot_desc"),
        "start": matches.numbers("pep_start", -1, limits.MAX_INTEGER, whole=True),
        "previous_residue": flanks["before"].where(flanks["before"].str.fullmatch("[A-Z-]"), ""),
        "next_residue": flanks["after"].where(flanks["after"].str.fullmatch("[A-Z-]"), ""),
        "engine_rank": matches.numbers("pep_rank", 0, limits.MAX_INTEGER, whole=True),
        "engine_score": score,
        "engine_expect": expect,
        "engine_threshold": threshold,
        "error_tolerant": slots.str.contains(ERROR_TOLERANT_CODE, regex=False) | lacks_expect,
        **{ENGINE_FEATURE_PREFIX + name: matches.numbers(key) for name, key in _FEATURES.items() if key in matches},
    }
    table = {name: values.array for name, values in columns.items()}
    return pd.DataFrame(table | {"line": matches.cells.index.to_numpy()})


def _descriptions(rows: pd.DataFrame) -> dict[str, str]:
    described = rows[(rows["protein"] != "") & (rows["description"] != "")].drop_duplicates("protein")
    return dict(zip(described["protein"].tolist(), described["description"].tolist(), strict=True))


def _one_row_a_hit(rows: pd.DataFrame) -> pd.DataFrame:
    """A hit has all the proteins that its sequence is listed under, for any query."""
    rows = rows.sort_values("protein", key=lambda names: names == "", kind="stable")
    peptide, sequences = pd.factorize(rows["sequence"])
    rows = rows.assign(peptide=peptide)
    links = rows[rows["protein"] != ""].drop_duplicates(["peptide", "protein"])
    starts = links["start"].where(links["start"] > 0).astype("Int64").astype("str").fillna("")
    hits = rows.drop_duplicates(["query", "sequence", "slots", "summed_mods"]).reset_index(drop=True)
    for name, texts in (("proteins", links["protein"]), ("protein_starts", starts)):
        hits[name] = join_by_row(texts, links["peptide"].to_numpy(), len(sequences)).array.take(hits["peptide"])
    by_score = hits.groupby("query")["engine_score"].rank(method="dense", ascending=False)
    hits["engine_rank"] = hits["engine_rank"].fillna(by_score).astype("int64")
    hits["protein_starts"] = hits["protein_starts"].str.replace("^;+$", "", regex=True)
    first = rows.drop_duplicates("peptide").set_index("peptide")
    for name in ("previous_residue", "next_residue"):
        hits[name] = first[name].loc[hits["peptide"]].array
    return hits


def _has_tagged_decoys(proteins: pd.Series, settings: Settings) -> bool:
    names = proteins[proteins != ""].drop_duplicates()
    return bool(find_tags(names, [settings.decoy_tag or ""]))


def _without_unknown_kind(hits: pd.DataFrame, info: SearchInfo) -> pd.DataFrame:
    """Where decoys are known by their accessions, a hit without a protein would pass for a target."""
    unknown = hits["proteins"] == ""
    if unknown.any():
        info.warnings.append(remarks.UNKNOWN_KIND.format(count=int(unknown.sum())))
    return hits[~unknown].reset_index(drop=True)
