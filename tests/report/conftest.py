import pytest

from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_fasta, write_mgf, write_mzml, write_pepxml
from tests.report.folders import AWKWARD, run_into

PAIRED = Design(
    precursors=260,
    proteins=120,
    fragmentation="CAD+ECD",
    phospho_share=0.15,
    ms3_share=0.4,
    unsearched_share=0.15,
    missing_share=0.25,
    hits_per_query=2,
)


@pytest.fixture(scope="session")
def paired_inputs(tmp_path_factory):
    """Simulated CAD+ECD pairs with MS3. Every title and protein name holds text that could be taken for code."""
    folder = tmp_path_factory.mktemp("paired")
    simulation = simulate(PAIRED, 3)
    search = simulation.search
    search.queries["spectrum"] = AWKWARD + search.queries["spectrum"]
    search.hits["proteins"] = search.hits["proteins"] + "<script>&'"
    return [
        write_pepxml(folder / "simulated.pep.xml", simulation),
        write_mzml(folder / "simulated.mzML", simulation),
        write_fasta(folder / "simulated.fasta", simulation),
    ]


@pytest.fixture(scope="session")
def paired(paired_inputs, tmp_path_factory):
    return run_into(tmp_path_factory.mktemp("paired-out"), paired_inputs, fdr=0.05, stratify="charge")


@pytest.fixture(scope="session")
def without_spectra(fixtures, tmp_path_factory):
    return run_into(tmp_path_factory.mktemp("pin-out"), [fixtures / "results" / "comet.pin"])


@pytest.fixture(scope="session")
def band_inputs(tmp_path_factory):
    """A simulated gel band with phosphopeptides, and its FASTA."""
    folder, simulation = (
        tmp_path_factory.mktemp("band"),
        simulate(Design(precursors=150, proteins=20, phospho_share=0.4), 2),
    )
    writers = {"pep.xml": write_pepxml, "mgf": write_mgf, "fasta": write_fasta}
    return [write(folder / f"simulated.{extension}", simulation) for extension, write in writers.items()]


@pytest.fixture(scope="session")
def band(band_inputs, tmp_path_factory):
    return run_into(tmp_path_factory.mktemp("band-out"), band_inputs, fdr=0.05, flr=0.05)
