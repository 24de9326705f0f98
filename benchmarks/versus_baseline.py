"""One solve in process, by quadgen and by the baseline, as JSON: ELEMENT DEGREE BASELINE_SECONDS."""

import json
import sys
from time import perf_counter

import quadgen
from benchmarks import baseline


def timed(function, *arguments):
    start = perf_counter()
    result = function(*arguments)
    return perf_counter() - start, result


def main(element, degree, limit):
    # Loads the compiled kernels. The timed solve still has to build its own basis.
    quadgen.solve(quadgen.init(element, 4))
    guess = quadgen.init(element, int(degree))
    ours, _ = timed(quadgen.solve, guess)
    theirs, result = timed(baseline.solve, guess, float(limit))
    figures = {
        "iterations": result.iterations,
        "residual": result.residual,
        "converged": bool(result.converged),
    }
    print(json.dumps({"quadgen": ours, "baseline": theirs} | figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
