"""Made-up series, and checks that several folders of tests share."""

import json
import socket
from contextlib import contextmanager

import numpy as np

from tests.server import wait_until


def wave(name="North", days=40, seed=0, **changes):
    expected = 5 + 200 * np.exp(-(((np.arange(days) - 0.7 * days) / (0.3 * days)) ** 2))
    dates = np.datetime64("2024-01-01") + np.arange(days)
    cases = np.random.default_rng(seed).poisson(expected).tolist()
    return {
        "name": name,
        "kind": "incident",
        "dates": dates.astype(str).tolist(),
        "cases": cases,
    } | changes


def waves(count, days=40):
    return [wave(f"place {number}", days, number) for number in range(count)]


def as_csv(*series, header="location,date,new_cases"):
    rows = [
        f'"{each["name"]}",{date},{count}'
        for each in series
        for date, count in zip(each["dates"], each["cases"], strict=True)
    ]
    return "\n".join([header, *rows]).encode()


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response, status, code, *words):
    """Checks that the reply is this problem, and that its detail has these words."""
    problem = answer(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert (problem["type"], problem["status"], problem["code"]) == ("about:blank", status, code)
    assert problem["title"]
    for word in words:
        assert word in problem["detail"]
    return problem


@contextmanager
def hanging_up(client, path, body):
    """Posts the body, and hangs up at the end of the block."""
    content = json.dumps(body).encode()
    head = f"POST {path} HTTP/1.1\r\nHost: here\r\nContent-Length: {len(content)}\r\n\r\n"
    with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
        connection.sendall(head.encode() + content)
        yield


def job_when(client, job, condition):
    return wait_until(lambda: condition(now := answer(client.get(f"/jobs/{job['id']}"))) and now)


def ended(client, job):
    return job_when(client, job, lambda now: now["finished_at"])


def result_of(client, job):
    job = ended(client, job)
    assert job["status"] == "succeeded", job
    return client.get(job["result_url"])
