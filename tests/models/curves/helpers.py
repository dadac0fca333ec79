from service.forecasting.fit import Fit
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task


def report_of(series, model, options=None, seed=0, **settings):
    task = Task.of(model, options)
    return Fit.estimate(task, task.observe(series), seed).report(ForecastSettings(**settings))


def estimates(report):
    entries = report["parameters"] | report["derived"]
    return {name: entry["estimate"] for name, entry in entries.items()}
