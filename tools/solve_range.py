"""Solve the default guess at every degree of every element, and verify each rule."""

import argparse
import sys
from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple

import quadgen
from quadgen.elements.bounds import max_degree
from quadgen.elements.names import FULL
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.kinds import request_for
from quadgen.kinds.request import Request


class Result(NamedTuple):
    request: Request
    seconds: float
    nodes: int = 0
    error: float = 0.0
    fault: str = ""

    def __str__(self) -> str:
        outcome = f"FAILED: {self.fault}" if self.fault else f"{self.nodes} nodes, error {self.error:.1e}"
        return f"{self.request}: {outcome}, {self.seconds:.2f} s"


def attempt(request: Request) -> Result:
    start = perf_counter()
    try:
        rule = quadgen.solve(quadgen.init(request.element, request.degree, symmetry=request.symmetry))
        seconds, report = perf_counter() - start, quadgen.verify(rule)
    # One degree's crash must not hide the results of the rest.
    except Exception as error:
        return Result(request, perf_counter() - start, fault=f"{type(error).__name__}: {error}")
    return Result(request, seconds, rule.nodes, report.max_error, "; ".join(report.failures))


def summary(results: Sequence[Result]) -> str:
    first, last = results[0].request, results[-1].request
    slowest = max(results, key=lambda result: result.seconds)
    failed = [str(result.request.degree) for result in results if result.fault]
    return (
        f"{first} to {last.degree}: {'FAILED at ' + ', '.join(failed) if failed else 'all solved'}; "
        f"largest error {max(result.error for result in results):.1e}; "
        f"{sum(result.seconds for result in results):.0f} s, "
        f"the slowest {slowest.seconds:.1f} s at degree {slowest.request.degree}"
    )


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("elements", nargs="*", type=element_named, default=ELEMENTS, help="default: all")
    parser.add_argument("--lowest", type=int, default=1, metavar="DEGREE")
    parser.add_argument("--highest", type=int, default=sys.maxsize, metavar="DEGREE")
    parser.add_argument("--every-group", action="store_true", help="not only with full symmetry")
    options = parser.parse_args(argv)
    ranges = [
        [request_for(element.name, degree, group.name) for degree in degrees]
        for element in options.elements
        for group in (element.groups if options.every_group else [element.group(FULL)])
        if (degrees := range(max(options.lowest, 1), min(options.highest, max_degree(group)) + 1))
    ]
    if not ranges:
        parser.error("no element has a degree in that range")
    # One at a time, since a large solve takes every core.
    results = [[_shown(attempt(request)) for request in requests] for requests in ranges]
    print("", *map(summary, results), sep="\n")
    return int(any(result.fault for own in results for result in own))


def _shown(result: Result) -> Result:
    print(result, flush=True)
    return result


if __name__ == "__main__":
    sys.exit(main())
