"""Which group gets the next descent, when several are allowed.

A bound alone is a poor guide: mirrors lower it, and only some mirrors suit an element. Large groups are quick
to try, and how far they end above their bounds says much about their subgroups.
"""

from collections.abc import Mapping, Sequence
from math import exp, log1p, pow, sqrt

from quadgen.elements.bounds import equations, lower_bound, type_counts
from quadgen.elements.shapes import Group

# A subgroup of index k tends to end above its bound by its parent's gap over k to this power.
_INHERITED_GAP = 0.7
# The share of its gap that a group may yet close after one descent. It fades as more are made.
_OPTIMISM, _FADING = 0.6, 10
# However far behind, a group whose bound leaves room keeps this share. A sure gain has about 1.
_LEAST_SHARE = 0.01


def next_group(
    groups: Sequence[Group],
    degree: int,
    ends: Mapping[Group, float],
    seconds: Mapping[Group, float],
    gaps: Mapping[Group, float],
) -> Group | None:
    """The one that has had least of its share of the time, or None if no bound leaves room for a gain.

    `ends` has the fewest nodes of each group that has found a rule, and `seconds` what each has had.
    `gaps` says how far above its bound a group has ended at a nearby degree.
    """
    fewest, bounds = (
        min(ends.values()),
        {group: lower_bound(group, degree).nodes for group in (*groups, *ends)},
    )

    def expected_gap(group: Group) -> float:
        if group in ends:
            descents = seconds.get(group, 0.0) / descent_seconds(group, degree)
            return (ends[group] - bounds[group]) * (1 - _OPTIMISM / sqrt(1 + descents / _FADING))
        if group in gaps:
            return gaps[group]
        if not has_mirror(group):
            return group.order * (0.5 + equations(group, degree) / 1000)
        parents = [other for other in ends if other.turn_to(group)] or ends
        return min((ends[p] - bounds[p]) * pow(group.order / p.order, _INHERITED_GAP) for p in parents)

    def time_per_share(group: Group) -> float:
        gain = (fewest - bounds[group] - expected_gap(group)) / (0.7 + fewest / 500)
        share = _LEAST_SHARE + max(gain, 0) + log1p(exp(-abs(gain)))
        return (seconds.get(group, 0.0) + descent_seconds(group, degree)) / share

    return min((group for group in groups if bounds[group] < fewest), key=time_per_share, default=None)


def has_mirror(group: Group) -> bool:
    """Without one, a group ends within an orbit or so of its bound."""
    return any(kind.unknowns == group.element.dimension > 1 for kind in type_counts(group))


def descent_seconds(group: Group, degree: int) -> float:
    """Roughly, on one core."""
    thousands = equations(group, degree) / 1000
    return 0.002 + 0.3 * thousands + 4 * thousands**3
