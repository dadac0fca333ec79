"""A model with its options and data settings, checked against each series that it is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from service.errors import InputError
from service.forecasting.settings import DataSettings
from service.guard import numerical_guard
from service.limits import MAX_COUNT
from service.models.base import Model, Options
from service.models.registry import MODELS, get_model
from service.notices import Notice, notice
from service.series import STOCK, Count, Gaps, Observations, Series
from service.validation import parse


@dataclass(frozen=True)
class Task:
    model: Model[Any]
    options: Options
    settings: DataSettings
    for_beds: bool = False
    """Whether beds in use are wanted, so that admissions may stand in for them."""

    @classmethod
    def of(
        cls,
        model: str,
        options: Options | Mapping[str, Any] | None = None,
        settings: DataSettings | None = None,
        for_beds: bool = False,
    ) -> "Task":
        recipe = get_model(model)
        checked: Options = parse(recipe.options_type, options or {}, "options")
        if unknown := [name for name in checked.fixed if name not in recipe.parameter_names]:
            raise InputError(
                "unknown_parameter",
                f"`options.fixed` names {unknown[0][:60]!r}, which {model} cannot fix. It can "
                f"fix: {', '.join(recipe.parameter_names) or 'nothing'}.",
            )
        settings = settings or DataSettings()
        if settings.gaps and checked.gaps and settings.gaps != checked.gaps:
            raise InputError("invalid_request", "`gaps` and `options.gaps` differ; give one.")
        return cls(recipe, checked, settings, for_beds)

    @property
    def gaps(self) -> Gaps:
        return self.settings.gaps or self.options.gaps or "missing"

    def observe(self, series: Series) -> Observations:
        """The series as the model will see it, or an `InputError` if the model cannot use it."""
        series = series.between(self.settings.start, self.settings.end)
        with numerical_guard(self.model.name):
            data = Observations(series, self.target(series), self.gaps)
        self.check(data)
        return data

    def check(self, data: Observations) -> None:
        model, counts = self.model, data.target
        if absent := [count for count in model.needs if not data.has(count)]:
            able = [m.name for m in MODELS.values() if all(map(data.has, m.needs))]
            raise InputError(
                "missing_count",
                f"{model.name} needs `{'` and `'.join(absent)}`, which the series lacks. Models "
                f"that work without: {', '.join(able)}.",
            )
        if counts.period not in model.periods:
            able = [m.name for m in MODELS.values() if counts.period in m.periods]
            raise InputError(
                "unsupported_period",
                f"{model.name} cannot use {counts.period}ly data. Use {' or '.join(able)}.",
            )
        if model.counts_only and counts.unit == "proportion":
            raise InputError(
                "unsupported_unit",
                f"{model.name} describes counts of people, and the series' `unit` is proportion. "
                "Use the model auto, or send the counts.",
            )
        if model.counts_only and (counts.stock or counts.new.max() > MAX_COUNT):
            what = f"`{STOCK}`" if counts.stock else f"a rate above {MAX_COUNT:g}"
            detail = f"{model.name} adds up counts of events, and cannot describe {what}."
            raise InputError("unsupported_unit", f"{detail} Use the model auto.")
        if counts.points < (minimum := model.minimum_points(self.options)):
            raise InputError(
                "too_few_points",
                f"{model.name} needs at least {minimum} reported values of `{counts.count}`, and "
                f"there are {counts.points}.",
            )

    def doubts(self, data: Observations) -> list[Notice]:
        if not (self.model.counts_only and data.target.unit == "rate"):
            return []
        message = (
            f"The series' `unit` is rate, but {self.model.name} treats it as counts: it adds the "
            "values up, gives them the noise of counts and forecasts whole numbers. The model "
            "auto keeps a rate on its own scale."
        )
        return [notice("rate_as_counts", message)]

    def target(self, series: Series) -> Count:
        given, wanted = list(series.counts), self.settings.target
        if self.for_beds and wanted in (None, STOCK):
            wanted = STOCK if STOCK in given else "admissions" if "admissions" in given else None
        if wanted is None and len(given) <= 1 + (STOCK in given):
            return given[0]
        target = wanted or self.model.usual_target
        if target not in given:
            raise InputError(
                "missing_count",
                f"The series has no `{target}`. Set `target` to {' or '.join(given)}.",
            )
        return target
