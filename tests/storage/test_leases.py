from concurrent.futures import ThreadPoolExecutor

import pytest

from service.errors import UnavailableError
from service.storage.jobs import JobStore, Result

LAPSED = -1


@pytest.fixture
def store(database):
    return JobStore(database)


def add(store, owner="me", limit=10):
    return store.add(owner, "forecast", 5, b"\0input", limit)["id"]


def test_only_one_of_many_claimants_gets_a_job(store):
    job = add(store)
    assert store.free() == [(job, "me")]
    with ThreadPoolExecutor(8) as threads:
        (lease,) = filter(None, threads.map(store.claim, [job] * 8, [60] * 8))
    assert (lease.document(), store.free()) == (b"\0input", [])
    assert lease.renew(60, 2)
    assert store.get("me", job)["progress"] == {"done": 2, "total": 5}


def test_a_lapsed_lease_passes_on_and_its_holder_can_write_nothing(store):
    job = add(store)
    first = store.claim(job, LAPSED)
    assert store.free() == [(job, "me")]
    second = store.claim(job, 60)
    assert (first.attempt, second.attempt, first.renew(60, 1)) == (1, 2, False)
    first.succeed([b"stale", b"too"], {})
    first.release()
    assert store.get("me", job)["status"] == "running"
    second.succeed([b"\x89fresh", b"and", b"whole"], headers := {"Content-Type": "image/png"})
    assert store.result("me", job) == Result(b"\x89fresh", 2, 14, headers)
    assert [store.block("me", job, at) for at in (1, 2)] == [b"and", b"whole"]
    assert store.counts()["succeeded"] == 1


def test_handing_a_job_back_costs_it_no_attempt(store):
    job = add(store)
    store.claim(job, 60).release()
    assert store.claim(job, 60).attempt == 1


def test_a_cancelled_job_stays_cancelled(store):
    job = add(store)
    lease = store.claim(job, LAPSED)
    store.cancel("me", job)
    lease.succeed([b"late"], {})
    assert (store.get("me", job)["status"], store.free()) == ("cancelled", [])


def test_each_owner_has_a_limit_of_unfinished_jobs(store):
    job = add(store, limit=1)
    with pytest.raises(UnavailableError, match="1 unfinished"):
        add(store, limit=1)
    add(store, "another", limit=1)
    store.cancel("me", job)
    add(store, limit=1)
    assert store.page("me", 10, 0)[1] == 2
