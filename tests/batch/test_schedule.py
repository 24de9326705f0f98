from collections import Counter

from quadgen.batch.schedule import Schedule, Status
from quadgen.elements.bounds import lower_bound
from quadgen.elements.shapes import element_named
from quadgen.kinds import request_for


def tet(degree):
    return request_for("tet", degree)


def held(counts, element="tet", **more):
    return {request_for(element, q): Status(nodes, **more) for q, nodes in counts.items()}


def slices(rules, seconds):
    """What a run hands out if no search finds anything."""
    schedule, rules = Schedule(), dict(rules)
    while seconds > 0.5 and (choice := schedule.take(rules, seconds)):
        request, length = choice
        schedule.finished(request, failed=False)
        old = rules[request]
        rules[request] = old._replace(searched=old.searched + length, fruitless=old.fruitless + length)
        seconds -= length
        yield request.degree, length


def spend(rules, seconds):
    spent = Counter()
    for degree, length in slices(rules, seconds):
        spent[degree] += length
    return spent


def test_missing_rules_then_missing_digits_then_searches():
    schedule, rules = (
        Schedule(),
        held({8: 46}) | held({7: 35}, is_complete=False) | {tet(10): None, tet(9): None},
    )
    taken = [schedule.take(rules, 100) for _ in range(4)]
    assert taken == [(tet(9), 0), (tet(10), 0), (tet(7), 0), (tet(8), 1)]


def test_a_rule_at_the_bound_gets_one_search_unless_it_is_less_accurate():
    assert sorted(slices(held({5: 14, 6: 24}), 100)) == [(5, 1), (6, 1)]
    assert spend(held({5: 14}, is_less_accurate=True), 100)[5] > 99


def test_no_search_without_time():
    assert Schedule().take(held({8: 46}), 0) is None


def test_every_degree_gets_a_search_before_any_gets_a_second():
    rules = held({5: 14, 8: 46, 20: 500, 40: 3099})
    assert {degree for degree, _ in list(slices(rules, 600))[:4]} == {5, 8, 20, 40}


def test_fruitless_low_degrees_fade():
    low = {8: 46, 9: 59, 10: 79, 11: 98, 12: 123, 13: 145, 14: 175}
    spent = spend(held(low | {20: 441, 30: 1398, 40: 3099}), 3600)
    assert sum(spent[degree] for degree in low) < 900
    assert spent[14] < spent[20] < spent[30] < spent[40]


def test_a_degree_behind_a_published_rule_comes_first():
    # 576 nodes are published at degree 57.
    spent = spend(held({55: 535, 56: 555, 57: 577, 58: 595, 59: 615}, "tri"), 120)
    assert spent[57] > 2 * max(spent[degree] for degree in (55, 56, 58, 59))


def test_an_outlier_among_its_neighbours_comes_first():
    counts = {q: lower_bound(element_named("quad").full, q).nodes + 12 for q in range(79, 93, 2)}
    counts[85] += 24
    assert next(slices(held(counts, "quad", searched=1), 600))[0] == 85


def test_a_short_run_avoids_degrees_that_it_cannot_finish():
    assert 50 not in spend(held({20: 452, 50: 6000}), 20)


def test_time_that_earlier_runs_spent_in_vain_counts():
    rules = held({30: 1398}, searched=900, fruitless=900) | held({31: 1450}, searched=900)
    assert Schedule().take(rules, 300)[0] == tet(31)


def test_three_failures_in_a_row_give_a_degree_up():
    schedule = Schedule()
    for failed in (True, True, False, True, True, True):
        assert schedule.take({tet(9): None}, 0) == (tet(9), 0)
        schedule.finished(tet(9), failed)
    assert schedule.take({tet(9): None}, 0) is None


def test_the_backlog_is_the_requests_that_have_work_and_no_worker():
    at_the_bound = held({5: lower_bound(element_named("tet").full, 5).nodes})
    schedule, rules = Schedule(), at_the_bound | held({12: 200}) | {tet(9): None, tet(10): None}
    assert (schedule.backlog(rules, 0), schedule.backlog(rules, 100)) == (2, 3)
    schedule.take(rules, 0)
    assert schedule.backlog(rules, 0) == 1
