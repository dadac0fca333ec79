"""The five papers' numbers. docs/reference/papers.md says where the printed ones differ."""

import csv

import numpy as np
import pytest

from service.datasets import get_dataset
from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from service.series import Series
from tests.forecasting.helpers import codes, fit_of
from tests.models.curves.helpers import estimates, report_of

CHINA = {"population": 1.4e9}


@pytest.fixture(scope="module")
def published(shared_file):
    def read(name):
        header, *rows = csv.reader(shared_file(f"series/{name}.csv").read_text().splitlines())
        dates, *columns = zip(*rows, strict=True)
        names = [title.removeprefix("total_") for title in header[1:]]
        counts = dict(zip(names, np.array(columns, dtype=float), strict=True))
        return Series(kind="cumulative", dates=dates, **counts)

    return read


def check(report, rel=1e-3, **expected):
    found = estimates(report)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=rel)


def on(curve, date):
    return next(point["estimate"] for point in curve if point["date"] == date)


class TestGoetz:
    @pytest.fixture
    def who(self, published):
        return published("china-who-2020")

    def test_exponential(self, who):
        report = report_of(who, "exponential")
        check(report, 3e-4, r=0.3041, y0=450.7)
        assert report["goodness"]["r_squared"] == pytest.approx(0.9482, abs=1e-4)

    def test_generalized_exponential(self, who):
        report = report_of(who, "generalized-exponential", {"skip_first": 1})
        check(report, 3e-4, beta=0.9036, c=2.018)

    def test_awareness(self, who):
        report = report_of(who, "awareness", {"skip_first": 1})
        check(report, 3e-4, alpha=0.5795, rho=10.12)
        assert report["goodness"]["r_squared"] == pytest.approx(0.9286, abs=1e-4)

    def test_no_point_is_dropped_unasked(self, who):
        cases = who.counts["cases"]
        alpha, intercept = np.polyfit(np.log(cases[:-1]), np.log(np.diff(cases)), 1)
        check(report_of(who, "awareness"), alpha=alpha, rho=np.exp(intercept))

    @pytest.mark.parametrize("options", [{}, CHINA])
    def test_sir(self, who, options):
        report = report_of(who, "sir", options)
        check(report, 2e-3, I0=514, theta=0.2168, R0=2.35, mu=0.0209)
        assert report["goodness"]["root_sum_squares"] == pytest.approx(5364, abs=1)

    def test_the_printed_formula_does_not_give_the_printed_mu(self, who):
        ratios = who.counts["deaths"] / who.counts["cases"]
        assert ratios.mean() == pytest.approx(0.0234, abs=1e-4)

    def test_sir_on_infections(self, who):
        report = report_of(who, "sir", CHINA | {"cumulative": "infections"})
        check(report, I0=1481, theta=0.2428)
        assert report["goodness"]["root_sum_squares"] == pytest.approx(7749, abs=1)

    def test_the_printed_sir_parameters_miss_the_data(self, who):
        report = report_of(who, "sir", CHINA | {"fixed": {"theta": 0.58, "I0": 778}})
        assert report["goodness"]["root_sum_squares"] == pytest.approx(2e7, rel=0.1)

    def test_the_switch_day_is_searched_globally(self, who):
        report = report_of(who, "sir-switch", CHINA)
        assert report["goodness"]["root_sum_squares"] == pytest.approx(1614, abs=1)
        found = estimates(report)
        removal = found["mu"] + 1 / 14
        check(report, R0=found["theta1"] / removal, R0_after=found["theta2"] / removal)

    def test_the_verdict_names_what_the_switch_leaves_open(self, who):
        goodness = report_of(who, "sir-switch")["goodness"]
        assert {"I0", "theta1"} <= set(goodness["not_identified"])
        assert "`R0`" in goodness["verdict"]

    def test_a_band_beyond_the_final_size_is_pointed_out(self, who):
        report = report_of(who, "logistic")
        assert "band_exceeds_derived" in codes(report["warnings"])
        assert "model is right" in report["derived"]["final_size"]["note"]

    def test_a_switch_on_day_12(self, who):
        report = report_of(who, "sir-switch", CHINA | {"fixed": {"switch_day": 12, "mu": 0.0209}})
        check(report, 6e-3, I0=284.6, theta1=0.295, theta2=0.099)
        assert report["goodness"]["root_sum_squares"] == pytest.approx(1650, abs=1)


class TestNesteruk:
    cases = get_dataset("china-nhc-cases").series

    def test_the_printed_point(self):
        report = report_of(self.cases, "sir-exact", {"fixed": {"N": 90611, "nu": 65546.5}})
        check(report, 2e-4, alpha=1.4780e-5, t0=-7.721)
        check(report, 4e-4, susceptibles_left=45_590, final_size=45_020)
        assert report["goodness"]["correlation"] == pytest.approx(0.99796, abs=1e-5)
        assert estimates(report)["correlation"] == report["goodness"]["correlation"]

        states = np.array([[point["estimate"] for point in report["curves"][s]] for s in "SIR"])
        assert states.sum(axis=0) == pytest.approx(90611)
        assert states[1].max() == pytest.approx(estimates(report)["peak_infectious"], rel=0.01)

    @pytest.mark.parametrize(("pool", "correlation"), [(66_563, 0.99799), (1.7e6, 0.99894)])
    def test_the_ridge(self, pool, correlation):
        report = report_of(self.cases, "sir-exact", {"fixed": {"N": pool}})
        assert report["goodness"]["correlation"] == pytest.approx(correlation, abs=1e-5)
        assert 45_000 < estimates(report)["final_size"] < 45_900

    @pytest.mark.parametrize("seed", range(3))
    def test_a_free_fit_does_better_and_doubts_n(self, seed):
        report = report_of(self.cases, "sir-exact", seed=seed)
        assert report["goodness"]["correlation"] > 0.99893
        assert 45_000 < estimates(report)["final_size"] < 45_900
        assert "N" in report["goodness"]["not_identified"]
        assert "not_identified" in codes(report["warnings"])


class TestBrandenburg:
    deaths = get_dataset("china-early-deaths").series.between(np.datetime64("2020-01-21"))

    def test_quadratic(self):
        report = report_of(self.deaths, "quadratic", {"threshold": 10_000})
        check(report, 2e-4, tau=0.7026, epsilon=0.5)
        check(report, 0.03, spreading_time=1.2, fatality_ratio=0.022)
        check(report, 5e-3, t0=-1.31)
        assert estimates(report)["threshold_date"] == "2020-03-30"
        assert on(report["curves"]["e_folding_time"], "2020-02-09") == pytest.approx(
            20.31 / 2, abs=0.01
        )

    def test_a_start_on_january_20(self):
        check(report_of(self.deaths, "quadratic", {"fixed": {"t0": -1}}), tau=0.687)

    def test_a_free_exponent_is_near_two(self):
        check(report_of(self.deaths, "power-law"), 0.02, exponent=2, epsilon=0.5)

    def test_deaths_by_april(self):
        forecast = fit_of(self.deaths, "quadratic").forecast(ForecastSettings(horizon=52))
        last = forecast.to_dict()["points"][-1]
        assert last["date"] == "2020-04-01"
        assert last["median"] == pytest.approx(10_600, rel=0.05)


class TestTappe:
    def test_china(self, published):
        options = {"measures_date": "2020-01-24", "population": 1.4e9}
        report = report_of(published("china-deaths-2020"), "two-phase", options)
        check(report, 2e-3, beta=0.590, **{"lambda": np.log(3.27)})
        assert estimates(report)["turning_date"] == "2020-02-10"
        infections = on(report["fitted"], "2020-02-18") / (0.01 * 5)
        assert on(report["curves"]["infections"], "2020-02-01") == pytest.approx(infections)
        assert on(report["curves"]["infected_share"], "2020-02-01") == pytest.approx(
            infections / 1.4e9
        )

    def test_china_shows_its_own_turn(self, published):
        report = report_of(published("china-deaths-2020"), "two-phase")
        assert estimates(report)["turning_date"] == "2020-02-13"
        assert report["derived"]["final_size"]["upper"] < 5000

    def test_italy_borrows_lambda(self, published):
        options = {"measures_date": "2020-03-11"}
        report = report_of(published("italy-deaths-2020"), "two-phase", options)
        check(report, 3e-3, beta=0.56, **{"lambda": np.log(3.25)})
        assert "lambda_assumed" in codes(report["warnings"])
        assert report["parameters"]["lambda"]["upper"] > 1.5 * np.log(3.25)

    def test_italy_needs_its_date(self, published):
        with pytest.raises(InputError, match="measures_date"):
            report_of(published("italy-deaths-2020"), "two-phase")

    @pytest.mark.parametrize(("date", "deaths"), [("2020-03-11", 58_921), ("2020-03-08", 34_365)])
    def test_italian_scenarios(self, published, date, deaths):
        options = {"measures_date": date, "fixed": {"beta": 0.65}}
        report = report_of(published("italy-deaths-2020"), "two-phase", options)
        check(report, 2e-5, final_size=deaths)

    def test_three_days_earlier_through_a_scenario(self, published):
        options = {"measures_date": "2020-03-11", "fixed": {"beta": 0.65}}
        earlier = {"measures_date": "2020-03-08"}
        report = report_of(published("italy-deaths-2020"), "two-phase", options, scenario=earlier)
        check(report, 2e-5, final_size=58_921)
        scenario = report["scenario"]
        assert scenario["derived"]["final_size"]["estimate"] == pytest.approx(34_365, abs=1)
        saved = scenario["difference"]["final_size"]
        assert saved["estimate"] == pytest.approx(34_365 - 58_921, abs=1)
        assert saved["lower"] < saved["estimate"] < saved["upper"] < 0


class TestWangAndQi:
    series = get_dataset("china-outside-hubei").series

    @pytest.fixture(scope="class")
    @classmethod
    def report(cls):
        return report_of(cls.series, "controlled-growth", horizon=30)

    def test_the_joint_fit(self, report):
        check(report, I0=42.40, T1=9.527, removed0=0.506, T2=13.64, rho1=0.4441, rho2=0.2381)
        check(report, 3e-4, R0=2.826, final_size=14_446)
        assert report["goodness"]["chi_square"] == pytest.approx(210, abs=0.5)
        assert report["goodness"]["degrees_of_freedom"] == 87

    def test_without_the_timing_error(self):
        report = report_of(self.series, "controlled-growth", {"timing_error_days": 0})
        check(report, I0=37.6, T1=9.02, removed0=0.367, T2=13.09, rho1=0.4687, rho2=0.2447)
        check(report, R0=2.905, final_size=14_667)
        assert report["goodness"]["chi_square"] == pytest.approx(736, abs=0.5)

    def test_without_the_timing_error_a_deeper_minimum_lies_elsewhere(self):
        options = {"timing_error_days": 0, "fixed": {"T1": 7.5}}
        report = report_of(self.series, "controlled-growth", options)
        assert report["goodness"]["chi_square"] == pytest.approx(700, abs=0.5)

    def test_dates(self, report):
        dates = [estimates(report)[name] for name in ("peak_date", "control_date", "end_date")]
        assert dates == ["2020-02-10", "2020-03-20", "2020-04-03"]

    def test_each_rt_passes_one_at_its_own_time(self, report):
        mean, current = report["curves"]["Rt"], report["curves"]["Rt_instantaneous"]
        assert mean[0]["estimate"] == pytest.approx(2.826, abs=1e-3)
        assert on(mean, "2020-03-20") > 1 > on(mean, "2020-03-21")
        assert on(current, "2020-02-10") > 1 > on(current, "2020-02-11")

    def test_the_papers_intervals_are_the_narrower(self, report):
        for entry in (report["parameters"]["rho1"], report["derived"]["R0"]):
            paper = entry["paper_interval"]
            ends = [
                entry["lower"],
                paper["lower"],
                entry["estimate"],
                paper["upper"],
                entry["upper"],
            ]
            assert ends == sorted(set(ends))
        # The printed standard error of rho1 is 0.0122.
        assert report["parameters"]["rho1"]["paper_interval"]["upper"] == pytest.approx(
            0.465, abs=0.005
        )

    def test_correlations_have_the_printed_signs(self, report):
        names, matrix = report["correlation"]["names"], np.array(report["correlation"]["matrix"])
        signs = np.where(np.isin(names, ["rho1", "rho2"]), -1, 1)
        assert np.array_equal(np.sign(matrix), np.outer(signs, signs))

    def test_refits_from_day_to_day_are_stable(self):
        for end in np.arange("2020-02-05", "2020-03-07", 3, dtype="datetime64[D]"):
            report = report_of(self.series.between(end=end), "controlled-growth")
            assert 2 < estimates(report)["R0"] < 3.5, end
            assert report["goodness"]["r_squared"] > 0.99, end
