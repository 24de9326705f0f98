"""Pictures of a rule's nodes on the element whose edges all have one length. Needs Matplotlib."""

import io
import threading
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.kinds.request import TOTAL
from quadgen.plot import views
from quadgen.quadrature.rule import Rule, exact_extra_weights, request_of
from quadgen.support.arrays import Floats

# Okabe and Ito's palette, which colour-blind readers can tell apart. The first five differ in hue, so they
# stay apart when distance pales them.
_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")
_NO_ORBITS = "#666666"
_OUTLINE = "#000000"
_KEY_INCHES = 1.8
# Without these a file would hold the time of writing, and differ at every run.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings belong to the process: two threads that each restored them would leave ours set.
_SETTINGS_LOCK = threading.Lock()


@dataclass(frozen=True)
class _Nodes:
    coordinates: Floats
    weights: Floats
    colours: Floats
    on_facet: NDArray[np.bool]

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool]) -> "_Nodes":
        return _Nodes(self.coordinates[rows], self.weights[rows], self.colours[rows], self.on_facet[rows])


def render(rule: Rule, form: str) -> bytes:
    """The picture as a "png", "svg" or "pdf" file."""
    buffer = io.BytesIO()
    with _SETTINGS_LOCK, rc_context({"svg.hashsalt": "quadgen"}):
        draw(rule).savefig(buffer, format=form, dpi=130, metadata=_METADATA[form])
    return buffer.getvalue()


def draw(rule: Rule) -> Figure:
    """All nodes in one view. Above two dimensions, also layers of nodes over the base."""
    element, nodes = element_named(rule.element), _nodes_of(rule)
    group = rule.orbits.group if rule.orbits is not None else element.group("none")
    layers = _layers(group, nodes) if element.dimension > 2 else []
    rows = 1 if len(layers) < 2 else 2
    columns = -(-len(layers) // rows)
    widths = [6] + [2.7 if rows == 2 else 4.5] * columns
    figure = Figure(figsize=(sum(widths), 6.2 if element.dimension > 1 else 3.2), layout="constrained")
    grid = figure.add_gridspec(rows, 1 + columns, width_ratios=widths)
    axes = figure.add_subplot(grid[:, 0])
    draw_whole(axes, rule)
    if layers:
        how = "paler with distance" if element.dimension == 3 else "in projection"
        axes.set_title(f"All nodes, {how}", fontsize=10)
    heaviest = max((np.abs(layer.weights).sum() for layer in layers), default=1) or 1
    for index, layer in enumerate(layers):
        axes = figure.add_subplot(grid[index // columns, 1 + index % columns])
        _draw_layer(axes, element, layer, heaviest)

    space = "" if rule.space == TOTAL else f"{rule.space} "
    guess = " (unsolved guess)" if rule.stage == "guess" else ""
    symmetry = "" if rule.orbits is None or group.is_full else f", symmetry {group.name}"
    symmetry += (purpose := request_of(rule).purpose) and f", {purpose}"
    figure.suptitle(
        f"{element.long_name.capitalize()}, {space}degree {rule.degree}{guess}{symmetry}: "
        f"{rule.nodes:,} node{'s' * (rule.nodes > 1)}"
    )
    keys = _legend_keys(rule)
    title = "Area shows weight" if element.dimension > 1 else "Height shows weight"
    title += ", and a ring a negative one" if nodes.weights.min() < 0 else ""
    keys_across = min(len(keys), int(figure.get_figwidth() / _KEY_INCHES))
    figure.legend(handles=keys, title=title, loc="outside lower center", ncols=keys_across, frameon=False)
    return figure


def draw_whole(axes: Axes, rule: Rule) -> None:
    element, nodes = element_named(rule.element), _nodes_of(rule)
    view = views.whole(element)
    if element.dimension == 1:
        _draw_stems(axes, view, nodes)
        return
    if element.dimension == 3:
        # Far nodes first and paler, which is all the depth that a still picture can show.
        nearness, corners = nodes.coordinates @ view.matrix[:, 2], view.outline[:, 2]
        far, near = corners.mean() + 0.6 * (np.array([corners.min(), corners.max()]) - corners.mean())
        haze = np.interp(nearness, [far, near], [0.75, 0])[:, np.newaxis]
        colours = nodes.colours + haze * (1 - nodes.colours)
        nodes = replace(nodes, colours=colours)[np.argsort(nearness)]
    elif element.dimension > 3 or nodes.on_facet.any():
        nodes = _largest_first(nodes)
    _draw_edges(axes, view, solid=element.dimension == 3)
    _draw_nodes(axes, nodes.coordinates @ view.matrix[:, :2], nodes, 0.3 if element.dimension == 2 else 0.2)


def _nodes_of(rule: Rule) -> _Nodes:
    if (orbits := rule.orbits) is None:
        coordinates = frames.to_coordinates(element_named(rule.element), rule.points, rule.frame)
        weights, colours = rule.weights, to_rgba_array([_NO_ORBITS] * rule.nodes)
    else:
        coordinates, weights = (nodes := orbits.expand()).coordinates, nodes.weights
        colours = to_rgba_array(_colours(orbits.group))[np.repeat(orbits.types, orbits.sizes)]
    return _Nodes(coordinates, weights / (np.abs(weights).sum() or 1), np.asarray(colours), _on_facet(rule))


def _on_facet(rule: Rule) -> NDArray[np.bool]:
    """In the order of the orbits, if there are any. A table's own may be another."""
    weights = np.column_stack([np.zeros(rule.nodes), *exact_extra_weights(rule).values()])
    return np.asarray((weights != 0).any(axis=1))


def _colours(group: Group) -> tuple[str, ...]:
    """Black marks the most special type. With no symmetry every node would have it."""
    return _COLOURS if len(group.orbit_types) > 1 else _COLOURS[2:]


def _legend_keys(rule: Rule) -> list[Line2D]:
    labels = {_NO_ORBITS: "nodes (no orbits)"}
    if (orbits := rule.orbits) is not None:
        kinds = zip(_colours(orbits.group), orbits.group.orbit_types, orbits.counts, strict=False)
        labels = {
            colour: f"{kind.name}: {count} orbit{'s' * (count > 1)}" for colour, kind, count in kinds if count
        }
    keys = [Line2D([], [], marker="o", ls="", color=colour, label=label) for colour, label in labels.items()]
    if on_facets := _on_facet(rule).sum():
        label = f"on a facet: {on_facets:,} nodes"
        keys.append(Line2D([], [], marker="o", ls="", color="0.85", mec=_OUTLINE, mew=1.2, label=label))
    return keys


def _layers(group: Group, nodes: _Nodes) -> list[_Nodes]:
    """The nodes of each orbit that are nearest the base, by height. A facet's rule is a layer of its own."""
    images = [views.heights(group.element, nodes.coordinates[:, g]) for g in group.permutations]
    lowest = images[0] <= np.min(images, axis=0) + 2e-12
    nearest, heights = nodes[lowest], images[0][lowest]
    if not heights.size:
        return []
    count = 1 if heights.size < 12 else 2 if heights.size < 60 else 4 if heights.size < 300 else 6
    shared, base = heights, []
    if nearest.on_facet.any() and heights.min() == 0 < heights.max():
        shared, base, count = heights[heights > 0], [0], max(count - 1, 1)
    ends = np.union1d(base, np.quantile(shared, np.arange(1, count + 1) / count, method="lower"))
    return [nearest[np.searchsorted(ends, heights) == layer] for layer in range(len(ends))]


def _draw_layer(axes: Axes, element: Element, layer: _Nodes, heaviest: float) -> None:
    heights, view = views.heights(element, layer.coordinates), views.from_above(element)
    span = " to ".join(dict.fromkeys(f"{height:.2g}" for height in (heights.min(), heights.max())))
    is_facet = layer.on_facet.all() and not heights.any()
    axes.set_title("On the base" if is_facet else f"Over the base, height {span}", fontsize=9)
    layer = _largest_first(layer)
    _draw_edges(axes, view)
    _draw_nodes(axes, layer.coordinates @ view.matrix[:, :2], layer, 0.16 / heaviest)


def _draw_stems(axes: Axes, view: views.View, nodes: _Nodes) -> None:
    """On a line, nodes whose area showed their weight would cover each other."""
    x = nodes.coordinates @ view.matrix[:, 0]
    y = 0.7 * nodes.weights / (np.abs(nodes.weights).max() or 1)
    _draw_edges(axes, view)
    axes.vlines(x, 0, y, colors=nodes.colours.tolist(), lw=0.7)
    equal = replace(nodes, weights=np.copysign(1 / max(len(x), 10) ** 2, y))
    _draw_nodes(axes, np.column_stack([x, y]), equal, 0.4)


def _largest_first(nodes: _Nodes) -> _Nodes:
    """So that no node hides a smaller one."""
    return nodes[np.argsort(-np.abs(nodes.weights), kind="stable")]


def _draw_edges(axes: Axes, view: views.View, solid: bool = False) -> None:
    for edge in view.edges:
        dashes = (0, (6, 5)) if solid and view.hides(edge) else "-"
        axes.plot(*view.outline[list(edge), :2].T, color="0.45", lw=0.7, ls=dashes)


def _draw_nodes(axes: Axes, centres: Floats, nodes: _Nodes, ink: float) -> None:
    """`ink` is the area of a node of weight 1. The tiniest nodes are enlarged to stay visible."""
    diameters = 2 * np.sqrt(ink * np.abs(nodes.weights) / np.pi).clip(0.003, 0.12)
    negative = nodes.weights[:, np.newaxis] < 0
    # A white rim sets overlapping nodes apart. It thins with the node, or it would blot out the small ones.
    faces, rims = np.where(negative, 0, nodes.colours), np.where(negative, nodes.colours, 1)
    widths = np.where(negative[:, 0], 0.8, (10 * diameters).clip(max=0.6))
    rims[nodes.on_facet] = to_rgba_array(_OUTLINE)
    widths[nodes.on_facet] = (40 * diameters[nodes.on_facet]).clip(0.5, 1.2)
    circles = EllipseCollection(
        diameters, diameters, 0, units="xy", offsets=centres, offset_transform=axes.transData, zorder=3
    )
    circles.set(facecolor=faces, edgecolor=rims, linewidth=widths, clip_on=False)
    axes.add_collection(circles)
    axes.update_datalim(centres)
    axes.margins(0.02)
    axes.set_aspect("equal")
    axes.set_axis_off()
