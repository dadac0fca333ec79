"""Made-up epidemics of kinds that the real data lack: many years, tiny counts, quiet stretches."""

import numpy as np
from scipy.signal import lfilter

from service.arrays import Floats
from service.series import Count


def simulate_panel(rng: np.random.Generator, with_deaths: bool) -> dict[Count, Floats]:
    """Daily reported counts, places × days, for one disease."""
    places = int(rng.choice([1, 3, 6, 12, 24], p=[0.2, 0.3, 0.25, 0.15, 0.1]))
    kinds = (_seasonal_waves, _waning_immunity, _wandering, _endemic, _outbreak)
    expected = kinds[rng.choice(5, p=[0.2, 0.17, 0.21, 0.07, 0.35])](rng, places)
    years = np.arange(expected.shape[1]) / 365
    expected = expected * np.exp(rng.choice([0, rng.normal(-0.1, 0.35)]) * (years - years.mean()))
    if not with_deaths:
        return {"cases": _report(rng, expected)}
    expected *= _log_uniform(rng, 1, 30)
    deaths = expected_deaths(rng, expected, 1)
    return {"cases": _report(rng, expected), "deaths": _report(rng, deaths)}


def simulate_closed_outbreak(rng: np.random.Generator) -> tuple[Floats, int]:
    """One wave through a school, a ship or a town, and the day by which it has ebbed."""
    rise, height = _log_uniform(rng, 1.5, 8), _log_uniform(rng, 4, 200)
    fall, peak = rise * np.exp(rng.normal(0.1, 0.35)), rise * (np.log(height) + rng.uniform(0, 2))
    days = np.arange(360) - peak
    stray = _log_uniform(rng, 0.01, 0.7) * np.exp(-np.abs(days) / 40)
    wave = 2 * height * wave_shape(days, rise, fall) + stray
    return _report(rng, wave[None]), round(peak + 3 * fall)


def wave_shape(days: Floats, rise: float, fall: float) -> Floats:
    """One half on day zero. Well before and after, it changes e-fold in `rise` and `fall` days."""
    shape: Floats = np.exp(-np.logaddexp(-days / rise, days / fall))
    return shape


def expected_deaths(rng: np.random.Generator, cases: Floats, step_days: float) -> Floats:
    """Cases after a delay, at a severity that drifts."""
    delay = np.arange(0, 60, step_days)
    lag = (delay + 1) ** 3 * np.exp(-4 * delay / rng.uniform(5, 24))
    drift = _shared_drift(rng, *cases.shape, 120 / step_days, rng.uniform(0.1, 0.7))
    # Large waves are often of milder cases.
    cases = cases * (1 + cases / (cases.mean(axis=1, keepdims=True) + 1)) ** -rng.uniform(0, 0.45)
    deaths: Floats = np.exp(rng.uniform(-5.3, -1.3) + drift) * lfilter(lag / lag.sum(), 1, cases)
    return deaths


def beds_in_use(rng: np.random.Generator, admissions: Floats, step_days: float) -> Floats:
    """Patients stay for days or weeks, and the two counts never quite agree on who is one."""
    stay, days = _log_uniform(rng, 4, 22), np.arange(0.5, 91)
    # The share who are still in, if a stay has one or two exponential stages.
    staying = np.exp(-days / stay)
    if rng.random() < 0.5:
        staying = staying**2 * (1 + 2 * days / stay)
    kernel = staying.reshape(-1, round(step_days)).mean(axis=1)
    before = np.repeat(admissions[:, :1], len(kernel), axis=1)
    beds = lfilter(kernel, 1, np.hstack([before, admissions]))[:, len(kernel) :]
    beds *= np.exp(_shared_drift(rng, *beds.shape, 90 / step_days, rng.uniform(0.05, 0.4)))
    beds += np.sqrt(beds * rng.uniform(0.3, 1)) * _drift(rng, beds.shape, stay / step_days, 1)
    beds *= np.exp(_drift(rng, beds.shape, 2 / step_days, _log_uniform(rng, 0.005, 0.06)))
    whole: Floats = np.rint(beds.clip(0))
    return whole


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _drift(rng: np.random.Generator, shape: tuple[int, ...], days: float, sd: float) -> Floats:
    """A stationary AR(1) process along the last axis that forgets over `days`."""
    keep = np.exp(-1 / days)
    shocks = rng.standard_normal(shape) * np.sqrt(1 - keep**2)
    shocks[..., 0] = rng.standard_normal(shape[:-1])
    drift: Floats = sd * lfilter([1], [1, -keep], shocks)
    return drift


def _shared_drift(
    rng: np.random.Generator, places: int, length: int, days: float, sd: float
) -> Floats:
    common = rng.choice([0, rng.uniform(0.3, 0.95)], p=[0.25, 0.75])
    drift: Floats = np.sqrt(common) * _drift(rng, (1, length), days, sd) + np.sqrt(
        1 - common
    ) * _drift(rng, (places, length), days, sd)
    return drift


def _sizes(rng: np.random.Generator, places: int, low: float, high: float) -> Floats:
    return _log_uniform(rng, low, high) * np.exp(rng.normal(0, 1, (places, 1)))


def _seasonal_waves(rng: np.random.Generator, places: int) -> Floats:
    """One or two waves a year, of varying timing, height and steepness, above a background."""
    biennial = rng.random() < 0.2
    years, first = int(rng.integers(7, 13) if biennial else rng.integers(2, 8)), rng.integers(2)
    lean = rng.uniform(0.03, 0.4) if biennial else 1
    days = np.arange(365 * years)
    jitter, width = rng.uniform(4, 35), _log_uniform(rng, 8, 30)
    waves = np.full((places, len(days)), _log_uniform(rng, 0.002, 0.1))
    phase = rng.uniform(0, 365) + rng.normal(0, rng.uniform(2, 15), (places, 1))
    second, gap = rng.uniform(0, 0.8), rng.uniform(40, 190)
    for year in range(-1, years + 1):
        for offset, height in ((0, 1), (gap + rng.normal(0, 15), second * rng.random() ** 2)):
            centre = phase + 365.25 * year + offset + rng.normal(0, jitter)
            centre = centre + rng.normal(0, jitter / 3, (places, 1))
            rise = width * np.exp(rng.normal(0, 0.25))
            fall = rise * np.exp(rng.normal(0.3, 0.3))
            size = height * np.exp(rng.normal(0, 0.5) + rng.normal(0, 0.3, (places, 1)))
            waves += 2 * size * lean ** ((year + first) % 2) * wave_shape(days - centre, rise, fall)
    wobble = _shared_drift(rng, places, len(days), 40, rng.uniform(0.05, 0.3))
    return _sizes(rng, places, 1, 500) * waves * np.exp(wobble)


def _waning_immunity(rng: np.random.Generator, places: int) -> Floats:
    """SIRS with seasons, drifting contacts and new variants, stepped a generation at a time."""
    generation, years = rng.uniform(3, 7), int(rng.integers(2, 7))
    days = np.arange(-730, 365 * years + generation, generation)
    phase = rng.random() + rng.normal(0, 0.025, (places, 1))
    season = rng.uniform(0, 0.3) * np.cos(2 * np.pi * (days / 365.25 + phase))
    contacts = _shared_drift(rng, places, len(days), 50 / generation, rng.uniform(0.03, 0.13))
    reproduction = rng.uniform(1.2, 2.2) * np.exp(season + contacts)
    waning = np.full((places, len(days)), generation / _log_uniform(rng, 150, 1500))
    for arrival in rng.uniform(-730, days[-1], rng.poisson(rng.uniform(0, 1.5) * (years + 2))):
        late = days - arrival - rng.normal(0, 10, (places, 1))
        waning += rng.uniform(0.05, 0.45) * generation / 30 * np.exp(-0.5 * (late / 12) ** 2)
    imported = _log_uniform(rng, 3e-6, 1e-3)
    susceptible, infected = 1 / reproduction[:, 0], np.full(places, 1e-3)
    new = np.empty_like(waning)
    for step in range(len(days)):
        infected = -susceptible * np.expm1(-reproduction[:, step] * infected - imported)
        susceptible = susceptible - infected + waning[:, step] * (1 - susceptible)
        new[:, step] = infected
    daily = np.array([np.interp(np.arange(365 * years), days, row) for row in new])
    delayed = lfilter([1], [1, -np.exp(-1 / rng.uniform(1, 8))], daily)
    shape = delayed / delayed.mean() + _log_uniform(rng, 0.003, 0.2)
    return _sizes(rng, places, 0.5, 1000) * shape


def _wandering(rng: np.random.Generator, places: int) -> Floats:
    """A growth rate that drifts, and is pushed back when counts are far from usual."""
    length = int(rng.integers(300, 1300))
    push = _shared_drift(rng, places, length, rng.uniform(15, 60), _log_uniform(rng, 0.012, 0.06))
    logs = lfilter([1], [1, -np.exp(-1 / rng.uniform(40, 200))], push)
    wobble = _drift(rng, (places, length), 14, rng.uniform(0, 0.12))
    return _sizes(rng, places, 0.5, 5000) * np.exp(4 * np.tanh(logs / 4) + wobble)


def _endemic(rng: np.random.Generator, places: int) -> Floats:
    """A level that barely moves, perhaps with a mild season and rare flare-ups."""
    length = 365 * int(rng.integers(1, 8))
    days = np.arange(length)
    season = rng.choice([0, rng.uniform(0.1, 1.4)], p=[0.4, 0.6]) * np.sin(
        2 * np.pi * (days / 365.25 + rng.random())
    )
    slow = _shared_drift(rng, places, length, rng.uniform(30, 400), _log_uniform(rng, 0.02, 0.6))
    level = np.exp(season + slow)
    for _ in range(rng.poisson(rng.choice([0, 0.5]) * places * length / 365)):
        distance = (days - rng.uniform(0, length)) / rng.uniform(4, 20)
        level[rng.integers(places)] += _log_uniform(rng, 2, 60) * wave_shape(distance, 1, 1.5)
    return _sizes(rng, places, 0.02, 300) * level


def _outbreak(rng: np.random.Generator, places: int) -> Floats:
    """Unrelated single outbreaks: growth from a few cases, slowed by control or immunity."""
    # Reporting often begins only once an outbreak is under way, and forecasts are wanted at once.
    under_way = rng.random() < 0.5
    length = int(rng.integers(35, 70) if under_way else rng.integers(90, 330))
    days = np.arange(length)
    shape = (places, 1)
    rate = np.exp(rng.uniform(np.log(0.05 if under_way else 0.025), np.log(0.4), shape))
    start = rng.uniform(0, 40, shape) * (not under_way)
    fading = under_way & (rng.random(shape) < 0.3)
    turn = start + np.where(fading, rng.uniform(-4, 1, shape), rng.uniform(1, 8, shape)) / rate
    collapse = np.exp(rng.uniform(np.log(0.04), np.log(0.8), shape))
    decline = np.where(fading, collapse, rate * rng.uniform(-0.05, 0.7, shape))
    fade = 0.5 - 0.5 * np.tanh((days - turn) * rate / rng.uniform(0.7, 3, shape))
    growth = (days > start) * ((rate + decline) * fade - decline)
    growth += _drift(rng, (places, length), 15, 1) * (0.008 + 0.1 * rate)
    seed = np.exp(rng.uniform(-2, 1, shape) + under_way * rng.uniform(0, 4, shape) + 2 * fading)
    outbreak: Floats = seed * np.exp(np.minimum(np.cumsum(growth, axis=1), 11))
    return outbreak


def _report(rng: np.random.Generator, expected: Floats) -> Floats:
    """Weekday rhythm, overdispersion, erratic weeks, holidays, late or lost reports, and dumps."""
    places, length = expected.shape
    rhythm = np.exp(rng.choice([0, 0.15, 0.4]) * rng.standard_normal((places, 7)))
    if rng.random() < 0.2:
        rhythm[:, : rng.choice([2, 4, 6], p=[0.5, 0.15, 0.35])] = 0
    rhythm /= rhythm.mean(axis=1, keepdims=True)
    size = _log_uniform(rng, 3, 500)
    erratic = _drift(rng, expected.shape, 4, _log_uniform(rng, 0.01, 0.25))
    if rng.random() < 0.3:  # a holiday that moves reports on the same days every year
        distance = (np.arange(length) - rng.uniform(0, 365)) % 365.25
        erratic += rng.normal(0, 0.25) * (distance < 10)
    noise = rng.gamma(size, 1 / size, expected.shape) * np.exp(erratic)
    counts = rng.poisson(expected * rhythm[:, np.arange(length) % 7] * noise).astype(np.float64)
    for place, day in np.argwhere(rng.random((places, length - 1)) < rng.choice([0, 0.005, 0.03])):
        counts[place, day + 1] += counts[place, day]
        counts[place, day] = 0
    for place, day in np.argwhere(rng.random((places, length - 14)) < rng.choice([0, 0, 0.003])):
        end = day + rng.integers(3, 14)
        counts[place, end] += counts[place, day:end].sum() * (rng.random() < 0.7)
        counts[place, day:end] = 0
    for place, day in np.argwhere(rng.random(counts.shape) < rng.choice([0, 0.001, 0.004])):
        counts[place, day] += rng.poisson(expected[place, day] * _log_uniform(rng, 2, 40))
    return counts
