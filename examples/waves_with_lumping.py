"""Solve u_tt = div(c² grad u) by leapfrog on Gmsh's tetrahedra, with a diagonal mass matrix.

Usage: python waves_with_lumping.py [ORDER [CELL_SIZE ...]]
"""

import sys

import gmsh
import numpy as np
from scipy.sparse import coo_array

import quadgen

order = int(sys.argv[1]) if len(sys.argv) > 1 else 3
sizes = [float(size) for size in sys.argv[2:]] or [0.4, 0.2, 0.13]
element = quadgen.lumped("tet", order)

# The mass takes the element's own rule. The stiffness must not: that rule is far from exact on the
# gradients. This degree is exact where c is constant, as `element.stiffness` is.
rule = quadgen.rule("tet", 2 * element.degree - 2).to_frame("unit")
slopes = element.tabulate(rule.points)[1:]

# With c = 1 + x, this is a standing wave in the unit cube, whose walls reflect it.
MU = np.pi / np.log(2)
OMEGA = np.hypot(MU, 0.5)


def speed(x):
    return 1 + x[..., 0]


def standing_wave(x):
    phase = MU * np.log(speed(x))
    return (np.cos(phase) + np.sin(phase) / (2 * MU)) / np.sqrt(speed(x))


def cube(size):
    """The positions of the vertices, and each cell's in rising order, so that neighbours agree on theirs."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), size)
    gmsh.model.mesh.generate(3)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    cells = gmsh.model.mesh.getElementsByType(4)[1].reshape(-1, 4)
    gmsh.finalize()
    positions = np.empty((tags.max() + 1, 3))
    positions[tags] = coordinates.reshape(-1, 3)
    return positions, np.sort(cells)


def numbered(cells):
    """Cells × nodes. A node is known by its entity's vertices, and by its place in that entity."""
    keys = np.zeros((len(cells), element.rule.nodes, 5), int)
    for entities, entity_nodes in zip(element.entities, element.entity_nodes, strict=True):
        for vertices, nodes in zip(entities, entity_nodes, strict=True):
            keys[:, nodes, : len(vertices)] = cells[:, None, vertices]
            keys[:, nodes, 4] = range(len(nodes))
    return np.unique(keys.reshape(-1, 5), axis=0, return_inverse=True)[1].reshape(len(cells), -1)


def assembled(positions, cells):
    """The places of the nodes, the diagonal of the mass matrix, and the stiffness matrix."""
    numbers, origins = numbered(cells), positions[cells[:, :1]]
    edges = positions[cells[:, 1:]] - origins
    volumes, blocks = np.abs(np.linalg.det(edges)), []
    for origin, own, volume in zip(origins, edges, volumes, strict=True):
        roots = speed(origin + rule.points @ own) * np.sqrt(volume * rule.weights)
        gradients = np.vstack(np.tensordot(np.linalg.inv(own), slopes, 1) * roots[:, None])
        blocks.append(gradients.T @ gradients)
    rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
    stiffness = coo_array((np.ravel(blocks), (rows.ravel(), columns.ravel()))).tocsr()
    places = np.empty((numbers.max() + 1, 3))
    places[numbers] = origins + element.rule.points @ edges
    mass = np.bincount(numbers.ravel(), np.outer(volumes, element.rule.weights).ravel())
    # No mesh has a higher frequency than its stiffest cell.
    scales = element.rule.weights**-0.5
    highest = (np.linalg.eigvalsh(blocks * np.outer(scales, scales))[:, -1] / volumes).max() ** 0.5
    return places, mass, stiffness, highest


print(
    f"Order {order}, {element.rule.nodes} nodes a cell\n  cells    nodes  steps    error  energy drift  rate"
)
last = None
for size in sizes:
    positions, cells = cube(size)
    places, mass, stiffness, highest = assembled(positions, cells)
    steps = int(np.pi / OMEGA * highest / 1.9) + 1
    step, mode = np.pi / OMEGA / steps, standing_wave(places)
    # Leapfrog shifts a mode's frequency by a known amount. Allowing for that leaves the error in space.
    turn = 2 * np.arcsin(OMEGA * step / 2)
    u, velocity = mode, step / 2 * (stiffness @ mode) / mass
    error, energies = 0, []
    for n in range(1, steps + 1):
        force = stiffness @ u
        velocity = velocity - step * force / mass
        u = u + step * velocity
        energies.append(mass @ velocity**2 + force @ u)
        error = max(error, np.sqrt(mass @ (u - np.cos(n * turn) * mode) ** 2))
    rate = f"{3 * np.log(last[1] / error) / np.log(len(cells) / last[0]):6.2f}" if last else ""
    print(f"{len(cells):7}{len(mass):9}{steps:7}{error:9.1e}{np.ptp(energies) / energies[0]:14.1e}{rate}")
    last = len(cells), error
