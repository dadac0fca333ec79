"""Deaths before and after measures take effect: ln D is a power curve, and then saturates."""

import datetime as dt
from typing import ClassVar

import numpy as np
from pydantic import Field

from service.arrays import Floats
from service.errors import InputError
from service.inference.fitting import Totals
from service.inference.intervals import DATE, Quantity
from service.inference.parameters import Parameter, Values
from service.limits import MAX_COUNT
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Comparison, Inference, Problem, Starts
from service.models.curves.exponential import log_count
from service.models.levers import Changes, Lever, day_of
from service.notices import Notice, notice

_CHINA_LAMBDA = float(np.log(3.25))
_LAMBDA_DOUBT = 0.35
# The reports that each phase needs for its own parameter.
_PHASE_REPORTS = 3
# The data show a turn once the curve's new counts are down to this share of their peak.
_TURNED = 0.8


class TwoPhaseOptions(Options):
    measures_date: dt.date | None = Field(
        None, description="When measures began. Default: estimated, if the data show the turn."
    )
    delay_days: float = Field(
        17, ge=0, le=365, description="From infection to death. T1 is `measures_date` plus this."
    )
    mortality: float = Field(0.01, ge=1e-6, le=1, description="The share of the infected who die.")
    cluster_factor: float = Field(
        5, ge=1e-3, le=1e3, description="Infections are deaths / (`mortality` · this)."
    )
    population: float | None = Field(
        None,
        ge=1,
        le=MAX_COUNT,
        description="Report infections as a share of this, too. Default: the series'.",
    )


class TwoPhase(CurveModel[TwoPhaseOptions]):
    """The first phase passes through two totals, whose logarithms are `first` and `first` + `rise`.
    The estimator reads both off the data; they are parameters so that their noise counts."""

    name = "two-phase"
    title = "Deaths before and after measures take effect"
    equation = (
        "ln D = l1 + (ln − l1)·((t − t1)/(tn − t1))^beta up to T1, then "
        "ln D(T1) + lambda·(1 − exp(−nu·(t − T1)))"
    )
    source = "S. Tappe (2020), A simple mathematical model for the evolution of the corona virus"
    estimator = "least squares on the totals, through the first and the last one up to T1"
    options_type = TwoPhaseOptions
    parameter_names = ("beta", "lambda", "T1")
    levers: ClassVar = {
        "measures_date": Lever("When measures begin.", instead_of="T1"),
        "T1": Lever("The day on which measures begin to show.", (0, 1e5), "shift"),
        "lambda": Lever("How far ln D rises after T1; stricter measures lower it.", (1e-3, 30)),
    }
    usual_target = "deaths"

    def minimum_points(self, options: TwoPhaseOptions) -> int:
        return 4

    def inference(self, problem: Problem[TwoPhaseOptions]) -> Inference:
        """A free T1 drags the anchor along noisy totals, and refits then go astray."""
        return "mixed" if _given_turn(problem) is None else "least-squares"

    def parameters(self, problem: Problem[TwoPhaseOptions]) -> list[Parameter]:
        days, given = _reported_days(problem), _given_turn(problem)
        if given is None and len(days) < 2 * _PHASE_REPORTS + 1:
            raise _measures_needed()
        if given is None:
            turn = Parameter(
                "T1", "days", days[_PHASE_REPORTS - 1], days[-_PHASE_REPORTS], "linear"
            )
        else:
            _check_first_phase(problem, given)
            turn = Parameter("T1", "days", given, given, "linear", given=given)
        saturation = Parameter("lambda", "", 1e-3, 30)
        if _ends_early(problem):
            saturation = Parameter("lambda", "", 1e-3, 30, given=_CHINA_LAMBDA, doubt=_LAMBDA_DOUBT)
        return [
            Parameter("beta", "", 0.01, 1, "linear"),
            saturation,
            turn,
            Parameter("first", "", -30, 35, "linear", hidden=True),
            Parameter("rise", "", 1e-9, 60, "linear", hidden=True),
        ]

    def starts(self, problem: Problem[TwoPhaseOptions]) -> Starts:
        days, given = _reported_days(problem), _given_turn(problem)
        turn = np.quantile(days, np.linspace(0.1, 0.9, 9)) if given is None else np.array([given])
        logs = np.log(problem.reports.total[problem.reports.positive])
        reached = np.interp(turn, days, logs)
        return {
            "beta": np.array([[0.4], [0.8]]),
            "lambda": 1.2 * (logs[-1] - reached) + 0.05,
            "T1": turn,
            "first": logs[0],
            "rise": reached - logs[0],
        }

    def total(self, p: Values, t: Floats, problem: Problem[TwoPhaseOptions]) -> Floats:
        begin = _reported_days(problem)[0]
        early = _first_phase(p, np.minimum(t, p["T1"]), problem)
        late = -p["lambda"] * np.expm1(-_nu(p, problem) * np.maximum(t - p["T1"], 0))
        return np.where(t < begin, 0, np.exp(p["first"] + early + late))

    def compare(self, p: Values, totals: Totals, problem: Problem[TwoPhaseOptions]) -> Comparison:
        read = _read_anchors(p, totals, problem)
        return Comparison(
            totals[0][:, problem.reports.positive],
            self.total(p | read, _reported_days(problem), problem),
            problem.size,
            pins=[read[name] - p[name] for name in read],
        )

    def derived(self, p: Values, problem: Problem[TwoPhaseOptions]) -> dict[str, Quantity]:
        options = problem.options
        final = np.exp(p["first"] + _first_phase(p, p["T1"], problem) + p["lambda"])
        deaths = problem.final_size(final)
        # New deaths peak once lambda·exp(−nu·(t − T1)) is down to 1.
        peak = p["T1"] + np.maximum(np.log(p["lambda"]), 0) / _nu(p, problem)
        return {
            "final_size": deaths,
            "final_infections": Quantity(_infections(deaths.values, options), "people"),
            "nu": Quantity(_nu(p, problem), "1/day"),
            "turning_date": Quantity(p["T1"] + 0.5, DATE),
            **self.peak(p, peak, problem),
        }

    def change(
        self, p: Values, changes: Changes, problem: Problem[TwoPhaseOptions]
    ) -> tuple[Values, float]:
        """The first phase stays the curve that was fitted, and ends sooner or later."""
        if "measures_date" in changes:
            day = day_of(changes, "measures_date", problem.reports.dates)
            changes = {**changes, "T1": day + problem.options.delay_days}
        begin = _reported_days(problem)[0]
        changed = self.moved(p, changes) | {"anchor": _anchor_day(p, problem)}
        if changed["T1"][0, 0] < begin + 1:
            first = problem.reports.dates[problem.reports.positive[0]]
            raise InputError(
                "invalid_request",
                f"In this `scenario` the measures show by the first report, {first}, and the model "
                "knows nothing before it. Give a later date.",
            )
        changed["T1"] = np.maximum(changed["T1"], begin + 1)
        return changed, min(changed["T1"][0, 0], p["T1"][0, 0])

    def curves(self, p: Values, t: Floats, problem: Problem[TwoPhaseOptions]) -> dict[str, Floats]:
        options = problem.options
        infections = _infections(self.total(p, t + options.delay_days, problem), options)
        if (population := options.population or problem.population) is None:
            return {"infections": infections}
        infections = np.minimum(infections, population)
        return {"infections": infections, "infected_share": infections / population}

    def review(self, p: Values, problem: Problem[TwoPhaseOptions]) -> list[Notice]:
        if _given_turn(problem) is None:
            days = _reported_days(problem)
            new = np.diff(self.total(p, days, problem)[0]) / np.diff(days)
            if p["T1"][0, 0] > days[-_PHASE_REPORTS] - 0.5 or new[-1] > _TURNED * new[1:].max():
                raise _measures_needed()
        if not _ends_early(problem) or "lambda" in problem.options.fixed:
            return []
        message = (
            f"Fewer than {_PHASE_REPORTS} reports follow T1, so `lambda` cannot be estimated. "
            "China's value of 2020, ln 3.25, was assumed, give or take a factor of two. Set "
            "`options.fixed.lambda` to try another."
        )
        return [notice("lambda_assumed", message)]


def _reported_days(problem: Problem[TwoPhaseOptions]) -> Floats:
    return problem.days[problem.reports.positive]


def _given_turn(problem: Problem[TwoPhaseOptions]) -> float | None:
    options = problem.options
    if options.measures_date is None:
        return options.fixed.get("T1")
    if "T1" in options.fixed:
        raise InputError(
            "invalid_request", "`options.measures_date` settles T1; leave out `options.fixed.T1`."
        )
    since = np.datetime64(options.measures_date) - problem.reports.dates[0]
    return float(since.astype(np.int64)) + options.delay_days


def _ends_early(problem: Problem[TwoPhaseOptions]) -> bool:
    turn = _given_turn(problem)
    return turn is not None and bool(np.sum(_reported_days(problem) > turn) < _PHASE_REPORTS)


def _check_first_phase(problem: Problem[TwoPhaseOptions], turn: float) -> None:
    early = problem.reports.total[problem.reports.positive][_reported_days(problem) <= turn]
    if len(early) < _PHASE_REPORTS or early[-1] <= early[0]:
        raise InputError(
            "too_few_points",
            f"two-phase needs at least {_PHASE_REPORTS} totals above zero, and a rise, up to T1 "
            f"(day {turn:g} from {problem.reports.dates[0]}). Check `options.measures_date`, or "
            "send earlier data.",
        )


def _measures_needed() -> InputError:
    return InputError(
        "measures_date_needed",
        "The data do not show when measures took effect, so two-phase needs "
        "`options.measures_date`.",
    )


def _anchor_day(p: Values, problem: Problem[TwoPhaseOptions]) -> Floats:
    """The last report up to T1. While T1 is searched for, it is T1 itself, to avoid jumps."""
    if (turn := _given_turn(problem)) is None:
        return p.get("anchor", p["T1"])
    days = _reported_days(problem)
    return np.full_like(p["T1"], days[days <= turn][-1])


def _read_anchors(p: Values, totals: Totals, problem: Problem[TwoPhaseOptions]) -> Values:
    days, logs = _reported_days(problem), log_count(totals[0][:, problem.reports.positive])
    place = np.interp(_anchor_day(p, problem), days, np.arange(len(days)))
    before = np.minimum(place.astype(np.int64), len(days) - 2)
    low, high = (np.take_along_axis(logs, before + side, axis=1) for side in (0, 1))
    rise = low + (place - before) * (high - low) - logs[:, :1]
    return {"first": logs[:, :1], "rise": np.maximum(rise, 0.01)}


def _first_phase(p: Values, t: Floats, problem: Problem[TwoPhaseOptions]) -> Floats:
    begin = _reported_days(problem)[0]
    progress = np.maximum(t - begin, 0) / (_anchor_day(p, problem) - begin)
    rise: Floats = p["rise"] * progress ** p["beta"]
    return rise


def _nu(p: Values, problem: Problem[TwoPhaseOptions]) -> Floats:
    """The rate that gives both phases the same slope at T1."""
    since = p["T1"] - _reported_days(problem)[0]
    nu: Floats = p["beta"] * _first_phase(p, p["T1"], problem) / since / p["lambda"]
    return nu


def _infections(deaths: Floats, options: TwoPhaseOptions) -> Floats:
    return deaths / (options.mortality * options.cluster_factor)
