"""Pictures of structures, drawn as lines sorted by depth, so that they need no 3D viewer."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import FigureBase
from scipy.interpolate import CubicSpline

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.structure.metrics import Rmsd
from openmm_ptopt.analysis.verdict.findings import percent
from openmm_ptopt.arrays import Floats
from openmm_ptopt.model.molecule.bystanders import is_solvent
from openmm_ptopt.units import describe_time

_BREAK = 0.55  # nm between C-alpha atoms that cannot be neighbours in a chain
_ELEMENTS = {"N": "#4a72d0", "O": "#d9534f", "S": "#d4b22c"}
_TUBE, _STICK = 0.11, 0.035  # widths in nm
_PANEL_POINTS = 165  # about the side of one picture


class Strokes(NamedTuple):
    ends: Floats  # (stroke, 2, 3)
    colours: Floats  # (stroke, 3)
    width: float  # nm


def structures(analysis: RunAnalysis, figure: FigureBase) -> str | None:
    if not (analysis.clusters and analysis.shapes.has_shape):
        return None
    lowest = analysis.run.snapshot.overall_lowest
    assert lowest is not None
    cold = f"{analysis.samples.temperatures[0]:.0f} K"
    estimate = analysis.cold_populations
    shares = estimate.value if estimate else [cluster.population for cluster in analysis.clusters]
    subjects = [
        (f"Cluster {rank}: {percent(shares[rank - 1])} at {cold}", cluster.structure.xyz[0])
        for rank, cluster in enumerate(analysis.clusters[:3], start=1)
    ]
    subjects.append((f"Lowest energy: {lowest.energy:.0f} kJ/mol", lowest.positions))
    shapes, top = analysis.shapes, subjects[0][1]
    placed = [shapes.aligned(positions.astype(float), top) for _, positions in subjects]
    turn = _broadside(placed[0][shapes.sites])
    scenes = [_scene(analysis, positions, turn) for positions in placed]
    reach = max(np.abs(strokes.ends[..., :2]).max(initial=0.1) for scene in scenes for strokes in scene) + _TUBE
    for axes, (title, positions), scene in zip(figure.subplots(1, len(scenes)), subjects, scenes, strict=True):
        _paint(axes, scene, reach)
        axes.set_title(title + (f"\nRMSD {shapes.rmsd_of(positions):.2f} nm" if shapes.has_reference else ""))
    colours = " The chain runs from blue to red" + (", over the reference in grey." if shapes.has_reference else ".")
    frames = "the frames" if analysis.frames.best_part() == "equilibrated" else "all frames, not in equilibrium,"
    when = describe_time(float(analysis.samples.time(lowest.cycle)))
    clustered = f"{frames} at {analysis.samples.coldest}"
    caption = f"The centres of the largest clusters of {clustered}, and the lowest energy, reached at {when}."
    return caption + (colours if _is_traced(analysis) else "")


def _broadside(points: Floats) -> Floats:
    """The rotation that turns the points' widest face to the viewer, with the longest axis upright."""
    axes = np.linalg.eigh(np.cov(points.T))[1][:, [1, 2, 0]]
    axes[:, 2] *= np.linalg.det(axes)  # a rotation, not a reflection
    return axes


def _scene(analysis: RunAnalysis, positions: Floats, turn: Floats) -> list[Strokes]:
    shapes = analysis.shapes
    scene = [_sticks(analysis, positions)]
    if _is_traced(analysis):
        trace = _trace(positions[shapes.sites], shapes.is_ring)
        scene.append(Strokes(trace, colormaps["turbo"](np.linspace(0.08, 0.92, len(trace)))[:, :3], _TUBE))
        if shapes.has_reference:
            trace = _trace(shapes.reference.alpha_positions, shapes.is_ring)
            scene.append(Strokes(trace, np.full((len(trace), 3), 0.78), 0.6 * _TUBE))
    if not any(len(strokes.ends) for strokes in scene):  # particles without bonds
        points = positions[shapes.sites]
        scene = [Strokes(np.stack([points, points + 1e-4], axis=1), np.full((len(points), 3), 0.5), _TUBE)]
    points = np.concatenate([strokes.ends.reshape(-1, 3) for strokes in scene]) @ turn
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return [strokes._replace(ends=strokes.ends @ turn - middle) for strokes in scene]


def _is_traced(analysis: RunAnalysis) -> bool:
    """Folds that differ in their torsions alone would have the same trace."""
    return analysis.shapes.has_trace and isinstance(analysis.metric, Rmsd)


def _trace(alphas: Floats, closed: bool) -> Floats:
    """Short segments along a smooth curve through each unbroken piece of chain."""
    alphas = np.vstack([alphas, alphas[:1]]) if closed else alphas
    breaks = np.flatnonzero(np.linalg.norm(np.diff(alphas, axis=0), axis=1) > _BREAK) + 1
    segments = [np.empty((0, 2, 3))]
    for piece in np.split(alphas, breaks):
        if len(piece) > 1:
            steps = np.linspace(0, len(piece) - 1, (len(piece) - 1) * (10 if len(alphas) < 40 else 5) + 1)
            curve = CubicSpline(
                np.arange(len(piece)), piece, bc_type="periodic" if closed and not len(breaks) else "natural"
            )(steps)
            segments.append(np.stack([curve[:-1], curve[1:]], axis=1))
    return np.concatenate(segments)


def _sticks(analysis: RunAnalysis, positions: Floats) -> Strokes:
    """Half a bond in the colour of each heavy atom; where there is a trace, it stands in for the backbone."""
    traced = ("N", "C", "O", "OXT") if _is_traced(analysis) else ()

    def shown(atom: Any) -> bool:
        return atom.element.atomic_number != 1 and atom.name not in traced and not is_solvent(atom.residue.name)

    ends, colours = [], []
    for first, second in analysis.frames.topology.bonds:
        if shown(first) and shown(second) and not (traced and first.name == second.name == "CA"):
            for atom in (first, second):
                ends.append([positions[atom.index], (positions[first.index] + positions[second.index]) / 2])
                colours.append(to_rgb(_ELEMENTS.get(atom.element.symbol, "#7d8590")))
    return Strokes(np.reshape(ends, (-1, 2, 3)), np.reshape(colours, (-1, 3)), _STICK)


def _paint(axes: Axes, scene: list[Strokes], reach: float) -> None:
    ends = np.concatenate([strokes.ends for strokes in scene])
    colours = np.concatenate([strokes.colours for strokes in scene])
    widths = np.concatenate([np.full(len(each.ends), each.width) for each in scene]) * _PANEL_POINTS / (2 * reach)
    depth = ends[..., 2].mean(axis=1)
    haze = 0.35 * (depth.max() - depth[:, None]) / max(np.ptp(depth), 0.5)
    colours = colours + (1 - colours) * haze
    # Each stroke has a darker, wider twin a little further back. Its neighbours cover that, and it outlines crossings.
    order = np.argsort(np.concatenate([depth - 0.12, depth]), kind="stable")
    lines = LineCollection(
        np.concatenate([ends, ends])[order, :, :2].tolist(),
        colors=np.concatenate([0.55 * colours, colours])[order],
        linewidths=np.concatenate([widths + 0.9, widths])[order],
        capstyle="round",
        rasterized=True,
    )
    axes.add_collection(lines)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
