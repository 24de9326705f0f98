from functools import cache

import numpy as np
import pytest

import quadgen
from quadgen.formats.tables import read_table


@pytest.fixture(scope="session")
def read():
    """Read text, bytes, or rows of entries."""

    def table(content, **overrides):
        if isinstance(content, list):
            content = "\n".join(map(" ".join, content))
        return read_table(content if isinstance(content, bytes) else content.encode(), "table", **overrides)

    return table


@pytest.fixture(scope="session")
def printed():
    """Points and weights as rows of entries."""

    def rows(points, weights, form="%.16f"):
        return [[form % value for value in row] for row in np.column_stack([points, weights]).tolist()]

    return rows


@pytest.fixture(scope="session")
def rule(solved):
    return solved("tri", 8).to_frame("unit")


@pytest.fixture
def rows(rule, printed):
    return printed(rule.points, rule.weights)


@pytest.fixture(scope="session")
def shipped():
    return cache(quadgen.rule)
