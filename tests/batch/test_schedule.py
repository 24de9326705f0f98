from collections import Counter
from types import SimpleNamespace

from quadgen.batch.schedule import Schedule
from quadgen.elements.shapes import element_named

TET = element_named("tet")


def held(counts, digits=40):
    precise = SimpleNamespace(digits=digits)
    return {q: SimpleNamespace(degree=q, nodes=nodes, precise=precise) for q, nodes in counts.items()}


def spend(schedule, rules, seconds):
    spent = Counter()
    while (left := seconds - spent.total()) > 0.5:
        degree, length = schedule.take(rules, left)
        schedule.finished(degree, failed=False)
        spent[degree] += length
    return spent


def test_missing_rules_then_missing_digits_then_searches():
    schedule, rules = Schedule(TET), held({8: 46}) | held({7: 35}, digits=20) | {10: None, 9: None}
    assert [schedule.take(rules, 100) for _ in range(4)] == [(9, 0), (10, 0), (7, 0), (8, 1)]


def test_no_search_at_the_bound_or_without_time():
    assert Schedule(TET).take(held({5: 14, 6: 24}), 100) is None
    assert Schedule(TET).take(held({8: 46}), 0) is None


def test_fruitless_low_degrees_fade_but_get_a_try():
    low = {8: 46, 9: 59, 10: 79, 11: 98, 12: 123, 13: 145, 14: 175}
    spent = spend(Schedule(TET), held(low | {20: 452, 30: 1398, 40: 3099}), 1200)
    assert min(spent[degree] for degree in low) >= 1
    assert sum(spent[degree] for degree in low) < 120
    assert spent[14] < spent[20] < spent[30] < spent[40]


def test_a_short_run_avoids_degrees_that_it_cannot_finish():
    assert 50 not in spend(Schedule(TET), held({20: 452, 50: 6000}), 20)


def test_a_gain_renews_a_degree():
    schedule, rules = Schedule(TET), held({12: 130, 20: 452})
    spend(schedule, rules, 300)
    assert schedule.take(rules | held({12: 123}), 300) == (12, 1)


def test_three_failures_in_a_row_give_a_degree_up():
    schedule = Schedule(TET)
    for failed in (True, True, False, True, True, True):
        assert schedule.take({9: None}, 0) == (9, 0)
        schedule.finished(9, failed)
    assert schedule.take({9: None}, 0) is None
