"""Where the real runs lie. They are not part of the repository."""

from pathlib import Path

from postsearch.core.settings import Settings
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.readers import formats

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
DEFAULT_WORK = Path(__file__).resolve().parent / "work"
COMET_RUNS = ("bsa_cid", "hek_hcd", "shew_qe", "yeast_ltq")
RUNS = {
    **{name: f"bench/{name}" for name in COMET_RUNS},
    "peptizer_F015264": "mascot/peptizer_F015264.dat",
    "mdf_F016528": "mascot/mdf_F016528.dat",
    "pwiz_F003081": "mascot/pwiz_F003081.dat",
}
ENTRAPMENT_TAG = "ENTRAP_"


def link_files(results: Path, *spectra: Path) -> LinkedRun:
    """One search with its spectra, before any evidence. A folder holds one pepXML and one MGF."""
    if results.is_dir():
        results, spectra = next(results.glob("*.pep.xml*")), tuple(results.glob("*.mgf*"))
    settings = Settings()
    peaks = {path.name: formats.read_spectra(path, settings) for path in spectra}
    return link_run(formats.read_searches(results, settings), peaks, settings)
