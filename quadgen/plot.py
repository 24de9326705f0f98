"""Pictures of a rule's nodes on the equilateral element. Needs Matplotlib."""

import io
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from quadgen.arrays import Floats
from quadgen.elements.shapes import element_named
from quadgen.quadrature import Rule

# Okabe and Ito's palette, which colour-blind readers can tell apart. The first five differ in hue, so they
# stay apart when distance pales them.
_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_NO_ORBITS = "#666666"
# Without these a file would hold the time of writing, and differ at every run.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class _Nodes:
    barycentric: Floats
    weights: Floats
    colours: Floats

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool]) -> "_Nodes":
        return _Nodes(self.barycentric[rows], self.weights[rows], self.colours[rows])


def render(rule: Rule, form: str) -> bytes:
    """The picture as a "png", "svg" or "pdf" file."""
    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "quadgen"}):
        draw(rule).savefig(buffer, format=form, dpi=130, metadata=_METADATA[form])
    return buffer.getvalue()


def draw(rule: Rule) -> Figure:
    """All nodes in one view. Above two dimensions, also the layers of nodes that lie under one face."""
    barycentric = rule.to_frame("barycentric")
    weights = barycentric.weights / (np.abs(barycentric.weights).sum() or 1)
    nodes = _Nodes(barycentric.points, weights, _colours(rule))
    layers = _layers(nodes) if rule.dimension > 2 else []
    rows = 1 if len(layers) < 2 else 2
    columns = -(-len(layers) // rows)
    figure = Figure(figsize=(6 + (2.7 if rows == 2 else 4.5) * columns, 6.2), layout="constrained")
    grid = figure.add_gridspec(rows, 1 + columns, width_ratios=[6] + [2.7 if rows == 2 else 4.5] * columns)
    _draw_whole(figure.add_subplot(grid[:, 0]), nodes)
    heaviest = max((np.abs(layer.weights).sum() for layer in layers), default=1) or 1
    for index, layer in enumerate(layers):
        _draw_layer(figure.add_subplot(grid[index // columns, 1 + index % columns]), layer, heaviest)
    name = element_named(rule.element).long_name.capitalize()
    guess = " (unsolved guess)" if rule.stage == "guess" else ""
    figure.suptitle(f"{name}, degree {rule.degree}{guess}: {rule.nodes:,} node{'s' * (rule.nodes > 1)}")
    keys = _legend_keys(rule)
    title = "Area shows weight" + (", and a ring a negative one" if weights.min() < 0 else "")
    figure.legend(handles=keys, title=title, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _colours(rule: Rule) -> Floats:
    if rule.orbits is None:
        return to_rgba_array([_NO_ORBITS] * rule.nodes)
    return np.asarray(to_rgba_array(_COLOURS)[np.repeat(rule.orbits.types, rule.orbits.sizes)])


def _legend_keys(rule: Rule) -> list[Line2D]:
    labels = {_NO_ORBITS: "nodes (no orbits)"}
    if rule.orbits is not None:
        kinds = zip(_COLOURS, rule.orbits.group.orbit_types, rule.orbits.counts, strict=False)
        labels = {
            colour: f"{kind.name}: {count} orbit{'s' * (count > 1)}" for colour, kind, count in kinds if count
        }
    return [Line2D([], [], marker="o", ls="", color=colour, label=label) for colour, label in labels.items()]


def _layers(nodes: _Nodes) -> list[_Nodes]:
    """The nodes nearest the face of vertices 0, 1 and 2, by depth. They include some of every orbit."""
    on_face, off_face = nodes.barycentric[:, :3], nodes.barycentric[:, 3:]
    nearest = nodes[on_face.min(axis=1) >= off_face.max(axis=1) - 1e-12]
    depths = _depths(nearest)
    if not depths.size:
        return []
    count = 1 if depths.size < 12 else 2 if depths.size < 60 else 4 if depths.size < 300 else 6
    ends = np.unique(np.quantile(depths, np.arange(1, count + 1) / count, method="lower"))
    return [nearest[np.searchsorted(ends, depths) == layer] for layer in range(len(ends))]


def _depths(nodes: _Nodes) -> Floats:
    """Rounded, so that an orbit's nodes fall in one layer."""
    return np.asarray(nodes.barycentric[:, 3:].sum(axis=1).round(12))


def _draw_whole(axes: Axes, nodes: _Nodes) -> None:
    vertices = nodes.barycentric.shape[1]
    outline = _TETRAHEDRON if vertices == 4 else _polygon(vertices)
    if vertices == 4:
        # Far nodes first and paler, which is all the depth that a still picture can show.
        nearness = nodes.barycentric @ outline[:, 2]
        haze = np.interp(nearness, [-0.5, 0.4], [0.75, 0])[:, np.newaxis]
        colours = nodes.colours + haze * (1 - nodes.colours)
        nodes = _Nodes(nodes.barycentric, nodes.weights, colours)[np.argsort(nearness)]
        axes.set_title("All nodes, paler with distance", fontsize=10)
    elif vertices > 4:
        nodes = _largest_first(nodes)
        axes.set_title("All nodes, in projection", fontsize=10)
    _draw_edges(axes, outline[:, :2], hidden=_HIDDEN_EDGE if vertices == 4 else None)
    _draw_nodes(axes, outline[:, :2], nodes.barycentric, nodes, 0.3 if vertices == 3 else 0.2)


def _draw_layer(axes: Axes, layer: _Nodes, heaviest: float) -> None:
    depths = _depths(layer)
    span = " to ".join(dict.fromkeys(f"{depth:.2g}" for depth in (depths.min(), depths.max())))
    axes.set_title(f"Under one face, depth {span}", fontsize=9)
    layer = _largest_first(layer)
    _draw_edges(axes, _polygon(3))
    _draw_nodes(axes, _polygon(3), layer.barycentric[:, :3], layer, 0.16 / heaviest)


def _largest_first(nodes: _Nodes) -> _Nodes:
    """So that no node hides a smaller one."""
    return nodes[np.argsort(-np.abs(nodes.weights), kind="stable")]


def _draw_edges(axes: Axes, outline: Floats, hidden: tuple[int, int] | None = None) -> None:
    for edge in combinations(range(len(outline)), 2):
        axes.plot(*outline[list(edge)].T, color="0.45", lw=0.7, ls=(0, (6, 5)) if edge == hidden else "-")


def _draw_nodes(axes: Axes, outline: Floats, barycentric: Floats, nodes: _Nodes, ink: float) -> None:
    """`ink` is the area of a node of weight 1. The tiniest nodes are enlarged to stay visible."""
    centres = barycentric @ outline
    diameters = 2 * np.sqrt(ink * np.abs(nodes.weights) / np.pi).clip(0.003, 0.12)
    negative = nodes.weights[:, np.newaxis] < 0
    # A white rim sets overlapping nodes apart. It thins with the node, or it would blot out the small ones.
    faces, rims = np.where(negative, 0, nodes.colours), np.where(negative, nodes.colours, 1)
    widths = np.where(negative[:, 0], 0.8, (10 * diameters).clip(max=0.6))
    circles = EllipseCollection(
        diameters, diameters, 0, units="xy", offsets=centres, offset_transform=axes.transData, zorder=3
    )
    circles.set(facecolor=faces, edgecolor=rims, linewidth=widths, clip_on=False)
    axes.add_collection(circles)
    axes.update_datalim(np.concatenate([outline, centres]))
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _polygon(corners: int) -> Floats:
    """The equilateral triangle, or the projection of a simplex in which all its vertices look alike."""
    angles = 2 * np.pi * np.arange(corners) / corners
    return np.column_stack([-np.sin(angles), np.cos(angles)])


def _tetrahedron(turn: float, tilt: float) -> Floats:
    """The regular tetrahedron seen from a little above: right, up and towards the eye."""
    angles = turn + 2 * np.pi * np.arange(3) / 3
    base = np.column_stack([np.sin(angles), np.full(3, -(8**-0.5)), np.cos(angles)]) * 8**0.5 / 3
    rotation = [[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, -np.sin(tilt), np.cos(tilt)]]
    return np.asarray(np.vstack([base, [0, 1, 0]]) @ rotation)


_TETRAHEDRON = _tetrahedron(turn=0.35, tilt=0.3)
_HIDDEN_EDGE = (1, 2)
