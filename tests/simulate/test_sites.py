from dataclasses import replace

import numpy as np

from postsearch.chemistry.masses import PHOSPHORIC_ACID, PROTON
from postsearch.chemistry.peptides import encode_peptides
from postsearch.simulate import Design, simulate
from postsearch.simulate.fragments import list_bonds

DESIGN = Design(precursors=150, proteins=40, phospho_share=1, non_peptide_share=0, signal=30, noise_peaks=0)


def share_seen(simulation, truth, modifications, keep, loss=0.0):
    """Of the chosen y ions of these peptidoforms, how many have a peak."""
    bonds = list_bonds(encode_peptides(truth["sequence"], modifications))
    rows = np.searchsorted(simulation.spectra.table["scan"], truth["scan"])
    ions = zip(rows[bonds.owner[keep(bonds)]], bonds.y_mass[keep(bonds)] - loss + PROTON, strict=True)
    return np.mean([np.abs(simulation.spectra.peaks(row)[0] - mz).min(initial=1) < 0.01 for row, mz in ions])


def test_phosphorylated_fragments_lose_as_much_as_the_design_says():
    for share, kept_least, lost_least in ((0, 0.5, 0), (1, 0, 0.5)):
        simulation = simulate(replace(DESIGN, phosphate_loss_share=share))
        truth = simulation.truth
        kept, lost = (
            share_seen(simulation, truth, truth["modifications"], lambda bonds: bonds.y_loss > 1, loss)
            for loss in (0, PHOSPHORIC_ACID)
        )
        assert kept >= kept_least and lost >= lost_least
        assert min(kept, lost) < 0.05


def test_an_isomer_adds_its_own_ions_and_its_site_is_true_too():
    simulation = simulate(replace(DESIGN, isomer_share=0.5))
    truth = simulation.truth.query("isomer_sites != '' and not phospho_sites.str.contains(';')")
    own = list_bonds(encode_peptides(truth["sequence"], truth["modifications"]))
    modifications = truth["isomer_modifications"]
    assert share_seen(simulation, truth, modifications, lambda bonds: abs(bonds.y_mass - own.y_mass) > 1) > 0.4
    names = ["Phospho"] * len(truth)
    for positions, is_true in (
        (truth["phospho_sites"], True),
        (truth["isomer_sites"], True),
        ([99] * len(truth), False),
    ):
        assert set(simulation.is_true_site(truth["scan"], truth["sequence"], names, map(int, positions))) == {is_true}
