import gzip
from dataclasses import replace

import pytest

from postsearch.simulate import Design, files, simulate
from tests.confidence.runs import run

ALL = "mzid,mztab,pin,ssl,xlsx"


@pytest.fixture(scope="session")
def export_simulation():
    return simulate(Design(precursors=120, proteins=100, fragmentation="CAD+ECD", phospho_share=0.2), seed=3)


@pytest.fixture(scope="session")
def exported(export_simulation, tmp_path_factory):
    """Runs each case once, when it is first asked for."""
    results = {}

    def result_of(case):
        if case not in results:
            folder, source = tmp_path_factory.mktemp("exports"), export_simulation
            if case == "no decoys":
                hits = source.search.hits
                targets = hits[~hits["is_decoy"]].reset_index(drop=True)
                source = replace(source, search=replace(source.search, hits=targets))
                files.write_fasta(folder / "proteins.fasta", source)
            if case in ("DAT", "no decoys"):
                files.write_dat(folder / "search.dat", source)
            else:
                files.write_pepxml(folder / "search.pep.xml", source)
            if case in ("mzML", "MGF"):
                {"mzML": files.write_mzml, "MGF": files.write_mgf}[case](folder / f"simulated.{case}", source)
            if case == "gzip":
                plain = files.write_mzml(tmp_path_factory.mktemp("plain") / "simulated.mzML", source)
                (folder / "simulated.mzML.gz").write_bytes(gzip.compress(plain.read_bytes(), 1))
            level, method = 0.001 if case == "empty list" else 0.1, "model" if case == "no decoys" else "count"
            results[case] = run(folder, folder / "out", export=ALL, fdr=level, fdr_method=method)
        return results[case]

    return result_of
