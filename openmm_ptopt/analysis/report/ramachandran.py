"""Each residue's Ramachandran map, as the tiles of one image: an axis for each would take seconds to draw."""

import mdtraj
import numpy as np
from matplotlib.figure import Figure, FigureBase

from openmm_ptopt.analysis.report import style
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.units import BOLTZMANN

_BINS, _GAP = 24, 6  # pixels in a tile, and between two
_MOST_FRAMES, _MOST_RESIDUES, _COLUMNS = 20_000, 120, 10
_DEPTH = 5  # kT


def ramachandran(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    phi, psi = analysis.shapes.torsions["phi"], analysis.shapes.torsions["psi"]
    residues = sorted(phi.keys() & psi.keys())
    if not residues or analysis.samples.cycles == 0:
        return None
    shown, cold = residues[:_MOST_RESIDUES], analysis.samples.temperatures[0]
    atoms = [torsion[residue] for residue in shown for torsion in (phi, psi)]
    picks = analysis.cold_frames.at_most(_MOST_FRAMES)
    angles = analysis.frames.measure(lambda chunk: mdtraj.compute_dihedrals(chunk, atoms, periodic=False), picks)
    columns, pitch = min(len(shown), _COLUMNS), _BINS + _GAP
    rows = -(-len(shown) // columns)
    if isinstance(figure, Figure) and columns > 3:
        figure.set_size_inches(10.4, 0.9 + 9.0 * rows / max(columns, 5))
    axes, image, labels = figure.subplots(), np.full((rows * pitch, columns * pitch), np.nan), _labels(analysis)
    for place, residue in enumerate(shown):
        top, left = place // columns * pitch + _GAP, place % columns * pitch
        counts = np.histogram2d(angles[:, 2 * place], angles[:, 2 * place + 1], _BINS, [(-np.pi, np.pi)] * 2)[0]
        image[top : top + _BINS, left : left + _BINS] = np.log(counts.max() / np.where(counts, counts, np.nan)).T[::-1]
        edges = np.array([0, _BINS / 2, _BINS])
        axes.hlines(top + edges, left, left + _BINS, style.GREY, linewidth=[0.8, 0.3, 0.8])
        axes.vlines(left + edges, top, top + _BINS, style.GREY, linewidth=[0.8, 0.3, 0.8])
        axes.text(left + _BINS / 2, top - 1, labels[residue], ha="center", fontsize=8)
    thermal, extent = BOLTZMANN * cold, (0, image.shape[1], image.shape[0], 0)
    tiles = axes.imshow(
        thermal * image, style.DEPTH, vmin=0, vmax=_DEPTH * thermal, extent=extent, interpolation="none"
    )
    figure.colorbar(tiles, ax=axes, label="kJ/mol", pad=0.01)
    axes.set(
        xlabel="phi (-180° to 180° in each tile)",
        ylabel="psi (the same)",
        xticks=[],
        yticks=[],
        xlim=(-1, extent[1]),
        ylim=(extent[2] + 1, 0),
    )
    axes.spines[:].set_visible(False)
    cut = f" The first {len(shown)} of {len(residues)} residues are shown." * (len(shown) < len(residues))
    return f"Free energies from the frames at {analysis.samples.coldest}. Each side runs from -180 to 180 degrees.{cut}"


def _labels(analysis: RunAnalysis) -> list[str]:
    topology = analysis.run.molecule.topology
    several = len(analysis.shapes.peptides) > 1
    return [
        f"{each.name} {f'{each.chain.id}:' * several}{each.id}{each.insertionCode}".strip()
        for each in topology.residues()
    ]
