"""What the console and the methods paragraph say about modification sites."""

from collections.abc import Iterator

from postsearch.confidence.sites.summary import ModificationSites, SiteSummary
from postsearch.core.phrases import counted, listed, percent
from postsearch.core.settings.sites import SiteSettings
from postsearch.evidence.sites.localise import MASCOT_DELTA, NO_EVIDENCE, ONLY_SITE, SLIP, SPECTRA, TOO_MANY

_MODIFICATIONS_NAMED = 4


def site_lines(summary: SiteSummary | None) -> Iterator[str]:
    """One for each of the commonest modifications that had a choice of site."""
    if summary is None:
        return
    for each in _with_choice(summary)[:_MODIFICATIONS_NAMED]:
        how = {
            SPECTRA: f"at {percent(summary.flr)} FLR",
            MASCOT_DELTA: "by Mascot's delta score, with no FLR",
            SLIP: "by SLIP score, with no FLR",
            ONLY_SITE: "with no other choice",
        }
        found = [(each.by_evidence[name].localised, words) for name, words in how.items() if name in each.by_evidence]
        parts = [f"{count:,} {words}" for count, words in found if count]
        if NO_EVIDENCE in each.by_evidence:
            parts.append(f"no evidence for {each.by_evidence[NO_EVIDENCE].sites:,}")
        details = f" ({'; '.join(parts)})" if parts else ""
        in_proteins = f", {counted(each.protein_sites.localised, 'protein site')}" if each.protein_sites else ""
        yield f"{each.modification}: {each.localised:,} of {each.sites:,} localised{details}{in_proteins}"


def site_sentences(summary: SiteSummary | None, settings: SiteSettings) -> Iterator[str]:
    if summary is None:
        return
    modifications = _with_choice(summary)
    used = {evidence for each in modifications for evidence in each.by_evidence}
    if SPECTRA in used:
        yield (
            "To localise modifications, every placement in an accepted PSM was scored on all scans of its precursor, "
            "by a likelihood ratio of peak heights and mass errors that allows for neutral losses. A site's score is "
            "the lead of the best placement over the best one without that site, as 10·log10 of the ratio."
        )
    if rated := [each for each in modifications if each.has_flr]:
        counts = (
            f"{each.by_evidence[SPECTRA].localised:,} of {each.by_evidence[SPECTRA].sites:,} for {each.modification}"
            for each in rated
        )
        yield (
            "The false localisation rate (FLR) of each modification was estimated from residues that cannot carry it "
            "(after Ramsbottom et al. 2022), weighted by their distance from the site. Of the sites with a choice of "
            f"residue, an FLR of {percent(summary.flr)} and a score of at least {settings.lowest_score:g} localised "
            f"{listed(counts, _MODIFICATIONS_NAMED)}."
        )
        distinct = (f"{each.protein_sites.localised:,} for {each.modification}" for each in rated if each.protein_sites)
        if text := listed(distinct, _MODIFICATIONS_NAMED):
            yield (
                "Distinct protein sites were given their own FLR; those localised at the same level, or on a "
                f"peptide with no other choice, numbered {text}."
            )
    scores = {
        MASCOT_DELTA: f"a Mascot delta score of at least {settings.mascot_delta:g} (Savitski et al. 2011)",
        SLIP: f"a SLIP score of at least {settings.slip:g}",
    }
    if stated := " or ".join(words for name, words in scores.items() if name in used):
        yield f"For PSMs without a spectrum, a site counted as localised with {stated}; no FLR was estimated for these."
    if TOO_MANY in used:
        yield f"PSMs with more than {counted(settings.most_placements, 'placement')} were not localised."


def _with_choice(summary: SiteSummary) -> list[ModificationSites]:
    return [each for each in summary.modifications if each.has_choice]
