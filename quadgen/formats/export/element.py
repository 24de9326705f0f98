"""A mass-lumped element's arrays in an export's frame, and as source code. docs/lumped.md defines them."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.formats.export.numbers import as_text, nested
from quadgen.quadrature.lumped_element import LumpedElement
from quadgen.schemes.simplex_basis import basis_indices
from quadgen.support.arrays import Ints, Numbers

# These number nodes from 0, and are padded with −1. Where arrays start at 1, so do they.
_NUMBERING = ("entity_vertices", "entity_nodes")

_C_TABULATE = """
// values[0][i] is function i at the point x, and values[1 + a][i] its derivative along axis a.
static inline void NAME_tabulate(const double *x, double values[1 + AXES][NODES]) {
    for (int k = 0; k <= AXES; k++)
        for (int i = 0; i < NODES; i++) values[k][i] = 0;
    for (int j = 0; j < TERMS; j++) {
        double term[1 + AXES] = {1};
        for (int a = 0; a < AXES; a++) {
            // Each of these is a value, then its derivatives.
            double t[1 + AXES], s[1 + AXES], before[1 + AXES] = {0};
            for (int k = 0; k <= AXES; k++) t[k] = NAME_basis_axes[a][0][k], s[k] = NAME_basis_axes[a][1][k];
            for (int k = 1; k <= AXES; k++) t[0] += t[k] * x[k - 1], s[0] += s[k] * x[k - 1];
            const double alpha = NAME_basis_alphas[j][a];
            for (int n = 1; n <= NAME_basis_degrees[j][a]; n++) {
                const double c = 2 * n + alpha, scale = n > 1 ? 2 * n * (n + alpha) * (c - 2) : 1;
                const double of_t = n > 1 ? (c - 1) * c * (c - 2) / scale : c / 2;
                const double of_s = n > 1 ? (c - 1) * alpha * alpha / scale : alpha / 2;
                const double back = 2 * (n + alpha - 1) * (n - 1) * c / scale * s[0];
                for (int k = AXES; k >= 0; k--) {
                    double next = (of_t * t[0] + of_s * s[0]) * term[k] - back * s[0] * before[k];
                    if (k) next += (of_t * t[k] + of_s * s[k]) * term[0] - 2 * back * s[k] * before[0];
                    before[k] = term[k], term[k] = next;
                }
            }
        }
        for (int k = 0; k <= AXES; k++)
            for (int i = 0; i < NODES; i++) values[k][i] += term[k] * NAME_basis_coefficients[j][i];
    }
}
"""

FORTRAN_TABULATE = """
contains

  ! values(i, 0) is function i at the point x, and values(i, a) its derivative along axis a.
  pure subroutine tabulate(x, values)
    real(wp), intent(in) :: x(size(points, 1))
    real(wp), intent(out) :: values(nodes, 0:size(points, 1))
    ! Each of these is a value, then its derivatives.
    real(wp), dimension(0:size(points, 1)) :: t, s, term, before, next
    real(wp) :: alpha, c, divisor, of_t, of_s, back
    integer :: j, a, n

    values = 0
    do j = 1, size(basis_coefficients, 2)
      term = 0
      term(0) = 1
      do a = 1, size(x)
        t = basis_axes(:, 1, a)
        s = basis_axes(:, 2, a)
        t(0) = t(0) + dot_product(t(1:), x)
        s(0) = s(0) + dot_product(s(1:), x)
        alpha = basis_alphas(a, j)
        before = 0
        do n = 1, basis_degrees(a, j)
          c = 2 * n + alpha
          divisor = merge(2 * n * (n + alpha) * (c - 2), 1.0_wp, n > 1)
          of_t = merge((c - 1) * c * (c - 2) / divisor, c / 2, n > 1)
          of_s = merge((c - 1) * alpha**2 / divisor, alpha / 2, n > 1)
          back = 2 * (n + alpha - 1) * (n - 1) * c / divisor * s(0)
          next = (of_t * t(0) + of_s * s(0)) * term - back * s(0) * before
          next(1:) = next(1:) + (of_t * t(1:) + of_s * s(1:)) * term(0) - 2 * back * s(1:) * before(0)
          before = term
          term = next
        end do
      end do
      do a = 0, size(x)
        values(:, a) = values(:, a) + term(a) * basis_coefficients(:, j)
      end do
    end do
  end subroutine tabulate"""


def element_arrays(element: LumpedElement, frame: str) -> dict[str, Numbers]:
    shape, dimension = element_named(element.rule.element), element.rule.dimension
    # A point's coordinates are (1, x) @ affine.
    *images, origin = frames.to_coordinates(shape, np.eye(dimension + 1, dimension), frame)
    affine = np.vstack([origin, images - origin])
    to_unit = affine[1:, frames.columns(shape, "unit")]
    stretch = float(frames.volume(shape, frame) / frames.volume(shape, "unit"))
    tops = affine.T[[axis.top for axis in shape.axes]]
    rests = np.array([affine[:, axis.rest].sum(axis=1) for axis in shape.axes])

    own_degrees = [basis_indices(len(each.coefficients) - 1, each.degree) for each in element.factor_bases]
    choices = np.indices([len(own) for own in own_degrees]).reshape(len(own_degrees), -1)
    degrees = [own[rows] for own, rows in zip(own_degrees, choices, strict=True)]
    ranks = np.concatenate([np.arange(own.shape[1]) for own in degrees])
    totals = np.hstack([own.cumsum(axis=1) for own in degrees])
    factors = (each.coefficients[0][rows] for each, rows in zip(element.factor_bases, choices, strict=True))
    norms = np.sqrt((2 * totals + ranks + 1) / (ranks + 1)).prod(axis=1)
    return {
        "entity_vertices": _padded([np.array(entity) for own in element.entities for entity in own]),
        "entity_nodes": _padded([nodes for own in element.entity_nodes for nodes in own]),
        "stiffness": stretch
        * np.einsum("ac,be,ceij->abij", to_unit, to_unit, element.stiffness, optimize=True),
        "basis_axes": np.stack([tops - rests, tops + rests], axis=1),
        "basis_degrees": np.hstack(degrees),
        "basis_alphas": 2 * (totals - np.hstack(degrees)) + ranks,
        "basis_coefficients": reduce(np.multiply, factors) * norms[:, None],
    }


def element_texts(
    arrays: dict[str, Numbers], digits: int | None, by_columns: bool = False
) -> Iterator[tuple[str, NDArray[Any], bool]]:
    """Each name, its numbers, and whether they are whole. `by_columns` is for Fortran and its like."""
    for name, values in arrays.items():
        is_whole = values.dtype.kind == "i"
        own = values.T + (name in _NUMBERING) if by_columns else values
        yield name, own.astype(str).astype(object) if is_whole else as_text(own, digits), is_whole


def element_in_c(arrays: dict[str, Numbers], digits: int | None, identifier: str) -> str:
    if not arrays:
        return ""
    source = ""
    for name, text, is_whole in element_texts(arrays, digits):
        shape = "".join(f"[{size}]" for size in text.shape)
        kind = "int" if is_whole else "double"
        source += f"\nstatic const {kind} {identifier}_{name}{shape} = {nested(text, '{}')};\n"
    terms, nodes = arrays["basis_coefficients"].shape
    function = _C_TABULATE.replace("AXES", str(len(arrays["basis_axes"]))).replace("TERMS", str(terms))
    return source + function.replace("NODES", str(nodes)).replace("NAME", identifier)


def _padded(rows: list[Ints]) -> Ints:
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row)), constant_values=-1) for row in rows], np.int64)
