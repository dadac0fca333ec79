"""Made-up epidemics whose reports arrive late."""

import numpy as np

SHARES = (0.5, 0.3, 0.15, 0.05)


def epidemic(name="North", periods=60, step=7, size=400, shares=SHARES, seed=0, lag=4):
    """Each date's first report comes `lag` days after it, and the others a period apart."""
    rng = np.random.default_rng(seed)
    dates = np.datetime64("2023-01-01") + step * np.arange(periods)
    expected = size * np.exp(np.sin(np.arange(periods) * step / 60 + 0.3))
    added = rng.poisson(expected[:, None] * shares)
    days = dates[:, None] + lag + step * np.arange(added.shape[1])
    return {"name": name, "dates": dates, "days": days, "added": added}


def as_reported(one, today=None):
    known = one["days"] <= (one["days"][-1, 0] if today is None else today)
    return {
        "name": one["name"],
        "kind": "incident",
        "dates": np.repeat(one["dates"], known.sum(axis=1)).astype(str).tolist(),
        "reported": one["days"][known].astype(str).tolist(),
        "cases": one["added"][known].tolist(),
    }


def as_it_stood(one, today):
    known = one["days"] <= today
    begun = known[:, 0]
    return {
        "name": one["name"],
        "kind": "incident",
        "dates": one["dates"][begun].astype(str).tolist(),
        "cases": (one["added"] * known).sum(axis=1)[begun].tolist(),
    }


def as_versions(one, days):
    stood = [(str(day), as_it_stood(one, day)) for day in days]
    return {
        "name": one["name"],
        "kind": "incident",
        "dates": [date for _, then in stood for date in then["dates"]],
        "version": [day for day, then in stood for _ in then["dates"]],
        "cases": [count for _, then in stood for count in then["cases"]],
    }
