"""Tables by place and age, and their sums."""

import numpy as np

from service.series import Series

WEEKS = np.datetime64("2022-01-02") + 7 * np.arange(120)
AGES = ("0-14", "15-59", "60+")


def counts(size, seed, weeks=120, phase=0.0):
    season = 1.3 + np.sin(2 * np.pi * np.arange(len(WEEKS)) / 52 + phase)
    return np.random.default_rng(seed).negative_binomial(40, 40 / (40 + size * season))[-weeks:]


def weekly(name, values, **more):
    values = np.asarray(values, float)
    return Series(name=name, kind="incident", dates=WEEKS[-len(values) :], cases=values, **more)


def districts(number=6, size=50, seed=0, **more):
    each = (counts(size * (1 + at / 4), [seed, at]) for at in range(number))
    return [weekly(f"d{at}", values, **more) for at, values in enumerate(each)]


def added(parts):
    return sum(one.counts["cases"] for one in parts)


def summed(name, parts, more=0, **fields):
    return weekly(name, added(parts) + more, **fields)


def by_state_and_age(states=4, size=60, seed=0, phase=0.0, **tags):
    return [
        weekly(
            "",
            counts(size * (1 + state + age / 2), [seed, state, age], phase=phase),
            tags=tags | {"state": f"s{state}", "age": AGES[age]},
        )
        for state in range(states)
        for age in range(len(AGES))
    ]


def with_sums(leaves):
    """With a row for all ages in each state, and the nation by age and in all."""

    def row(state, age):
        parts = [
            one
            for one in leaves
            if state in (one.tags["state"], "nation") and age in (one.tags["age"], "00+")
        ]
        return summed("", parts, tags=parts[0].tags | {"state": state, "age": age})

    states = dict.fromkeys(one.tags["state"] for one in leaves)
    nation = [row("nation", age) for age in ("00+", *AGES)]
    return [*nation, *leaves, *(row(state, "00+") for state in states)]
