"""Solve u_t + a·∇u = 0 in a ball, with summation-by-parts operators on Gmsh's cubic tetrahedra.

Usage: python advection_in_a_ball.py [ORDER [CELL_SIZE ...]]
"""

import sys

import gmsh
import numpy as np

import quadgen

order = int(sys.argv[1]) if len(sys.argv) > 1 else 3
sizes = [float(word) for word in sys.argv[2:]] or [0.6, 0.3]
velocity, end, damping, probe = np.array([1, 0.5, -0.3]), 0.2, 10, [0.3, 0.2, 0.1]
op = quadgen.operators(quadgen.rule("tet", 2 * order, sbp=True).to_frame("gmsh"))


def ball(size):
    """Each cell's vertices, the metric terms, and the probe's cell and its place there."""
    gmsh.initialize(["gmsh", "-v", "0", "-order", "3", "-clmin", str(size), "-clmax", str(size)])
    gmsh.model.occ.addSphere(0, 0, 0, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(3)
    (kind,), (tags,), (nodes,) = gmsh.model.mesh.getElements(3)
    reference = gmsh.model.mesh.getElementProperties(kind)[4].reshape(-1, 3)
    positions = gmsh.model.mesh.getNodesByElementType(kind)[1].reshape(len(tags), -1, 3)
    tag, _, _, *place = gmsh.model.mesh.getElementByCoordinates(*probe, dim=3)
    gmsh.finalize()
    return nodes.reshape(len(tags), -1)[:, :4], op.metrics(reference, positions), tags == tag, place


def wave(x, time):
    return np.sin((x - velocity * time) @ [2, 1, 1.5])


def solve(size):
    """The cells, the error in L2 and at the probe, and how fast a constant would drift."""
    cells, (x, jacobian, terms, normals), probed, place = ball(size)
    across, on_boundary = op.neighbours(cells)
    flow, inflow = np.einsum("k,caki->aci", velocity, terms), np.maximum(-normals @ velocity, 0)
    lift = np.eye(len(op.H))[op.facet_nodes.ravel()] / op.H
    boundary = x[:, op.facet_nodes][on_boundary]

    def slope(u, given):
        outer = u.ravel()[across]
        outer[on_boundary] = given
        upwind = (inflow * (outer - u[:, op.facet_nodes])).reshape(len(u), -1) @ lift
        # Half of each form of the derivative, which gives an energy estimate on curved cells.
        volume = (flow * (u @ op.D.mT) + (flow * u) @ op.D.mT).sum(axis=0) / 2
        return (upwind - volume - damping * (u @ op.dissipation) / op.H * jacobian.min(1)[:, None]) / jacobian

    steps = int(end * (damping + (inflow.reshape(len(x), -1) @ lift / jacobian).max())) + 1
    u, dt = wave(x, 0), end / steps
    for time in dt * np.arange(steps):
        slopes = [0]
        for part in (0, 0.5, 0.5, 1):  # the classical Runge–Kutta method
            slopes.append(slope(u + part * dt * slopes[-1], wave(boundary, time + part * dt)))
        u = u + dt * np.average(slopes[1:], axis=0, weights=[1, 2, 2, 1])
    error = np.sqrt((op.H * jacobian * (u - wave(x, end)) ** 2).sum())
    at_probe = (op.interpolation([place]) @ u[probed].T).item() - wave(probe, end)
    return len(cells), error, abs(at_probe), np.abs(slope(np.ones_like(u), 1)).max()


print(f"order {order}, {len(op.H)} nodes a tetrahedron\ncells    error  at the probe  drift of a free stream")
for size in sizes:
    print("{:5} {:8.1e} {:13.1e} {:23.1e}".format(*solve(size)))
