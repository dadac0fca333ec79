"""How jobs and keys share the workers."""

import time
from collections import Counter
from types import SimpleNamespace

from service.jobs.run import Flight
from service.jobs.shares import next_turn


def job(owner, *flights):
    return SimpleNamespace(owner=owner, is_ready=True, served=0, flights=dict(enumerate(flights)))


def test_keys_get_equal_turns_however_many_jobs_they_have():
    runs, turns = [job("many"), job("many"), job("many"), job("one")], Counter()
    for now in range(1, 61):
        run, _ = next_turn(runs, 1)
        run.served = now
        turns[id(run)] += 1
    assert [turns[id(run)] for run in runs] == [10, 10, 10, 30]


def test_only_long_steps_let_a_key_past_a_full_pool_and_only_once():
    short, long = (Flight(0, 1, time.monotonic() + offset, False) for offset in (1000, -1000))
    spare = Flight(0, 1, short.since, True)
    assert next_turn([job("a", short), job("b")], 1) is None
    assert next_turn([job("a", long), waiting := job("b")], 1) == (waiting, True)
    assert next_turn([job("a", long), job("b", spare), job("b")], 1) is None
    assert next_turn([job("a")], 0) is None


def test_a_spare_step_leaves_the_pool_to_the_others():
    spare = Flight(0, 1, time.monotonic() - 1000, True)
    assert next_turn([job("a", spare), waiting := job("a")], 1) == (waiting, False)
