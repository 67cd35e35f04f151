"""The methods paragraph: what this run did, with its settings, and the papers for the methods that it used."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from postsearch.confidence.remarks import overstated_if_cut
from postsearch.core.phrases import counted, listed, percent, spaced, stratum_title
from postsearch.report.site_text import site_sentences
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import ExperimentSummary, SearchRecord

REFERENCES = {
    "Savitski et al. 2005": "Savitski MM, Nielsen ML, Zubarev RA (2005). New data base-independent, sequence tag-based "
    "scoring of peptide MS/MS data validates Mowse scores, recovers below threshold data, singles out modified "
    "peptides, and assesses the quality of MS/MS techniques. Mol Cell Proteomics 4:1180–1188. "
    "doi:10.1074/mcp.T500009-MCP200",
    "Baker et al. 2010": "Baker PR, Medzihradszky KF, Chalkley RJ (2010). Improving software performance for peptide "
    "electron transfer dissociation data analysis by implementation of charge state- and sequence-dependent scoring. "
    "Mol Cell Proteomics 9:1795–1803. doi:10.1074/mcp.M110.000422",
    "Olsen and Mann 2004": "Olsen JV, Mann M (2004). Improved peptide identification in proteomics by two consecutive "
    "stages of mass spectrometric fragmentation. Proc Natl Acad Sci USA 101:13417–13422.",
    "Sadygov et al. 2004": "Sadygov RG, Cociorva D, Yates JR III (2004). Large-scale database searching using tandem "
    "mass spectra: looking up the answer in the back of the book. Nat Methods 1:195–202. doi:10.1038/nmeth725",
    "Ramsbottom et al. 2022": "Ramsbottom KA, Prakash A, Perez-Riverol Y, et al. (2022). Method for independent "
    "estimation of the false localization rate for phosphoproteomics. J Proteome Res 21:1603–1615. "
    "doi:10.1021/acs.jproteome.1c00827",
    "Savitski et al. 2011": "Savitski MM, Lemeer S, Boesche M, Lang M, Mathieson T, Bantscheff M, Kuster B (2011). "
    "Confident phosphorylation site localization using the Mascot Delta Score. Mol Cell Proteomics 10:M110.003830. "
    "doi:10.1074/mcp.M110.003830",
    "Xu et al. 2005": "Xu M, Geer LY, Bryant SH, Roth JS, Kowalak JA, Maynard DM, Markey SP (2005). Assessing data "
    "quality of peptide mass spectra obtained by quadrupole ion trap mass spectrometry. J Proteome Res 4:300–305.",
}
_MODELS = {
    "prior": "a linear model that was fitted beforehand on other data",
    "saved": "a model saved from an earlier run",
    "linear": "a linear model, adapted to these data under cross-validation",
    "network": "a linear model and a neural network, fitted to these data under cross-validation",
}
_EXD_WEIGHTS = {"fitted": "fitted to each run", "prior": "set beforehand", "flat": "all equal"}
_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]|~$]")


class Methods(NamedTuple):
    paragraph: str
    references: list[str]


def methods(folder: OutputFolder) -> Methods:
    parts = (_searches(folder.summary), _evidence(folder), _scoring(folder), _error_control(folder))
    sites = site_sentences(folder.summary.sites, folder.settings.sites)
    paragraph = " ".join(" ".join(sentence for part in (*parts, sites) for sentence in part).split())
    return Methods(paragraph, sorted(text for citation, text in REFERENCES.items() if citation in paragraph))


def as_markdown(text: Methods) -> str:
    escaped = _MARKDOWN_SIGNS.sub(r"\\\g<0>", text.paragraph)
    escaped = escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    references = "".join(f"- {reference}\n" for reference in text.references)
    return f"# Methods\n\n{escaped}\n" + (f"\n## References\n\n{references}" if references else "")


def _searches(summary: ExperimentSummary) -> Iterator[str]:
    if summary.command == "demo":
        yield "The spectra and the search results were simulated."
    yield from dict.fromkeys(map(_search, summary.searches))
    counts, version = summary.counts, summary.versions["postsearch"]
    yield (
        f"The results ({counted(counts.hits, 'candidate')} for {counted(counts.precursors, 'precursor')} in "
        f"{counted(len(summary.runs), 'run')}) were validated with postsearch {version}."
    )


def _search(search: SearchRecord) -> str:
    def modifications(fixed: bool) -> str:
        chosen = (each for each in search.modifications if each.fixed == fixed)
        return listed((f"{each.name or format(each.mass, '+.4f')} ({each.site})" for each in chosen), most=12)

    stated = {
        "enzyme": search.enzyme,
        "precursor tolerance": spaced(search.precursor_tolerance),
        "fragment tolerance": spaced(search.fragment_tolerance),
        "fixed modifications": modifications(True),
        "variable modifications": modifications(False),
    }
    details = "; ".join(f"{name}: {value}" for name, value in stated.items() if value)
    engine = f"{search.engine} {search.engine_version}".strip()
    database = f" against the database {search.database}" if search.database else ""
    return f"Spectra were searched with {engine}{database}" + (f" ({details})." if details else ".")


def _evidence(folder: OutputFolder) -> Iterator[str]:
    precursors, settings, summary = folder.precursors, folder.settings, folder.summary
    if not precursors["has_spectrum"].any():
        return
    runs = [summary.runs[index] for index in precursors.loc[precursors["has_spectrum"], "run_index"].unique()]
    tolerances = [run.cad_tolerance for run in runs]
    has_exd = precursors["activation"].isin(["ExD", "CAD+ExD"]).any()
    tolerances += [run.exd_tolerance for run in runs if has_exd]
    yield f"Fragments were matched within {listed(('±' + spaced(text) for text in tolerances), most=4)}."
    yield (
        f"Each precursor was given a database-independent S-score, with steps of up to {settings.tags.s_step:g} Da, "
        "and a class and rank (Savitski et al. 2005), and spectrum quality was measured as the Y score "
        "(Xu et al. 2005)."
    )
    if pairs := summary.counts.pairs:
        vetoed = summary.confidence.left_out.vetoed
        yield (
            f"From the paired CAD and ExD scans of {counted(pairs, 'precursor')}, reliable sequence tags were derived "
            f"where possible, with steps of up to {settings.tags.rst_step:g} Da"
            + (f"; {counted(vetoed, 'candidate')} in conflict with a tag left the competition." if vetoed else ".")
        )
    if has_exd:
        weights = "taken from an earlier run" if settings.exd.weights else _EXD_WEIGHTS[settings.exd.weighting]
        yield (
            "ExD scans were scored by ion type, precursor charge and basic terminus, after Baker et al. 2010, "
            f"with weights {weights}."
        )
    if precursors["ms3_score"].notna().any():
        yield (
            f"MS3 scans were scored on the {settings.ms3.peaks_per_window} tallest peaks per {settings.ms3.window:g} "
            f"m/z, within ±{spaced(settings.linking.ms3_tolerance)} (Olsen and Mann 2004)."
        )
    if settings.second_pass:
        yield "Hits that were significant in a second search, of the potentially true fragments, counted as recovered."


def _scoring(folder: OutputFolder) -> Iterator[str]:
    confidence = folder.summary.confidence
    if not folder.summary.counts.hits:
        return
    if (rescoring := confidence.rescoring) and confidence.score_used == "rescored":
        model = _MODELS.get(rescoring.model, "a learned model")
        reviewed = ", which include match scores reviewed by Sadygov et al. 2004" * ("xcorr" in rescoring.weights)
        yield f"Candidates were rescored by {model}, on {counted(len(rescoring.feature_weights), 'feature')}{reviewed}."
    elif confidence.score == "combined":
        scales = listed(scale for run in folder.summary.runs for scale in run.facts.ms2_scales)
        yield f"Candidates were ordered by the sum of the MS2 score ({scales}) and the best MS3 score."
    else:
        yield f"Candidates were ordered by the search engine's own score, as {confidence.score_scale}."


def _error_control(folder: OutputFolder) -> Iterator[str]:
    counts, confidence = folder.summary.counts, folder.summary.confidence
    if not counts.hits:
        return
    lists = listed(counted(count, noun) for noun, count in counts.by_list().items() if count) or "no identification"
    if confidence.fdr is None:
        yield (
            f"The results held no decoys, so no false discovery rate was estimated; {confidence.hits_by_verdict} and "
            f"the hits of rank A were kept, which gave {lists}."
        )
        if (false_share := confidence.modelled_false_share) is not None:
            doubt = overstated_if_cut(folder.summary.searches)
            yield f"The modelled false share of these PSMs, which no decoys confirm, is {false_share:.1%}{doubt}."
        return
    yield from _q_values(folder)
    picked = ", by picked target–decoy competition for the latter" * (confidence.protein_competition == "picked")
    yield f"Peptides and protein groups were given their own q-values{picked}."
    empty = listed(noun for noun, count in counts.by_list().items() if not count) if counts.psms else ""
    unreached = f"; no {empty.replace(' and ', ' or ')} list reached it" if empty else ""
    modelled = "modelled " * (confidence.fdr_method == "model")
    yield f"A {modelled}false discovery rate of {percent(confidence.fdr)} gave {lists}{unreached}."
    if (entrapment := confidence.entrapment) and counts.psms:
        found = entrapment.psms
        yield (
            f"Entrapment sequences (size ratio {entrapment.ratio:g}) put the false share of these PSMs at "
            f"{found.lower_bound:.1%} (lower bound) to {found.upper_estimate:.1%} (upper estimate)."
        )


def _q_values(folder: OutputFolder) -> Iterator[str]:
    confidence = folder.summary.confidence
    if confidence.fdr_method == "model":
        yield (
            "q-values were modelled, and not counted from decoys: they are the running mean of error probabilities "
            f"from the rescoring model{_strata(folder)}."
        )
        return
    yield (
        "Targets and decoys competed for each precursor, and q-values were estimated from the winning targets (T) and "
        f"decoys (D) as {confidence.formula}{_strata(folder)}."
    )
    if confidence.fdr_method == "auto":
        lists = listed(f"{noun}s" for noun in confidence.extrapolated_lists)
        effect = (
            f"; for the {lists} the stated rate is therefore an extrapolation" if lists else ", which changed no list"
        )
        yield (
            "Above the best decoy the + 1 was replaced by the number of wrong hits expected from an exponential tail "
            f"fitted to the decoys{effect}."
        )


def _strata(folder: OutputFolder) -> str:
    thresholds = folder.table("thresholds")
    if thresholds is None or len(thresholds) < 2 or not thresholds["own_threshold"].any():
        return ", with one threshold for all"
    own = stratum_title("; ".join(thresholds.loc[thresholds["own_threshold"], "stratum"]))
    others = "" if thresholds["own_threshold"].all() else ", smaller groups sharing that of the largest"
    return f", with a separate threshold for each stratum ({own}; after Baker et al. 2010){others}"
