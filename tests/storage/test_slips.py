"""A monitor survives what ordinarily goes wrong, and says what has changed."""

import datetime as dt
import io
import json

import numpy as np
import pytest

import epicurve
from service.cli import main
from tests.api.support import answer, as_csv, ended, refusal, result_of
from tests.formats.outputs.test_report import Report
from tests.late import as_it_stood, epidemic
from tests.maps import squares
from tests.server import app_client

PLACES = [epidemic(name, seed=seed) for seed, name in enumerate(["North", "South", "<i>East"])]
DAYS = PLACES[0]["days"][:, 0]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("slips"), job_workers=1) as client:
        yield client


@pytest.fixture
def path(request):
    return f"/monitors/{request.node.name[-60:]}"


def export(week):
    return [as_it_stood(one, DAYS[week]) for one in PLACES]


@pytest.fixture
def put(client, path):
    def send(week, series=None, to=path, **settings):
        body = {"series": series or export(week), "as_of": str(DAYS[week]), **settings}
        return client.put(to, json=body)

    return send


def issued(client, path, **asked):
    return client.get("/forecast", params={"monitor": path.split("/")[-1], **asked})


def codes(reply):
    return {warning["code"] for warning in reply.json()["forecasts"][0]["warnings"]}


def points(client, path):
    return answer(client.get(f"{path}/record"))["scores"]["points"]


def test_a_date_in_the_future_is_refused_and_a_version_can_be_deleted(client, path, put):
    first, far = put(40).json(), str(dt.date.today() + dt.timedelta(days=2))
    refusal(put(41, as_of=far), 422, "future_version", far, "`accept_changes`")
    answer(put(41, as_of=far, accept_changes=True))
    assert "not_latest_version" in codes(put(42))
    refusal(client.delete(f"{path}/versions/2020-01-01"), 404, "unknown_version")
    assert client.delete(f"{path}/versions/{far}").status_code == 204
    assert answer(client.get(f"{path}/series"))["series"] == export(42)
    assert "not_latest_version" not in codes(put(43))
    for week in (42, 43):
        client.delete(f"{path}/versions/{DAYS[week]}").raise_for_status()
    assert answer(issued(client, path)) == first
    client.delete(f"{path}/versions/{DAYS[40]}").raise_for_status()
    refusal(client.get(path), 404, "unknown_monitor")


def test_old_exports_in_any_order_give_the_same_archive_and_change_no_setting(client, path, put):
    def late(week):
        return [*export(week)[:2], export(week - 2)[2]]

    replies = {}
    for name, weeks in (("a", [5, 6, 7, 8, 14]), ("b", [14, 8, 5, 7, 6])):
        for week in weeks:
            put(week, late(week), path + name, horizon=2 if week == 14 else 3).raise_for_status()
        assert answer(client.get(path + name))["settings"] == {"horizon": 2}
        for week in weeks:
            then = answer(issued(client, path + name, as_of=str(DAYS[week])))["forecasts"][2]
            rows = issued(client, path + name, as_of=str(DAYS[week]), format="csv").text
            first = then["points"][0]
            assert f"<i>East,{first['date']},1,{first['median']:.0f}," in rows
        replies[name] = put(15, late(15), path + name).json()["forecasts"]
    assert replies["a"] == replies["b"]


def test_naming_the_count_keeps_the_record_and_the_delay(client, path):
    def send(week, **settings):
        body = as_csv(*export(week), header="location,date,value")
        return client.put(path, params={"as_of": str(DAYS[week]), **settings}, content=body)

    for week in range(40, 44):
        send(week, horizon=1).raise_for_status()
    (north, *_) = answer(send(44, target="admissions"))["forecasts"]
    assert (north["target"], "nowcast" in north) == ("admissions", True)
    assert points(client, path) == 12
    send(45).raise_for_status()
    assert points(client, path) == 15


def test_renamed_places_keep_their_record_and_other_figures_start_a_new_one(client, path, put):
    for week in (40, 41):
        put(week, horizon=2)
    renamed = [one | {"name": f"0{at}"} for at, one in enumerate(export(42)[::-1])]
    refusal(put(42, renamed), 422, "different_table", "kept in full")
    assert not answer(put(42, renamed, accept_changes=True))["changes"]["stopped"]
    record = answer(client.get(f"{path}/record"))
    assert [(one["name"], one["points"]) for one in record["by_series"]] == [
        ("02", 3),
        ("01", 3),
        ("00", 3),
    ]

    others = [
        one | {"cases": [9 * n for n in new["cases"]], "dates": new["dates"]}
        for one, new in zip(renamed, export(43), strict=True)
    ]
    refusal(put(43, others), 422, "different_table", "but 9 forecasts that still wait")
    assert "nowcast" not in answer(put(43, others, accept_changes=True))["forecasts"][0]
    assert answer(client.get(f"{path}/record"))["scores"] == record["scores"]


@pytest.mark.parametrize("stated", [{"completeness": [0.9]}, {"incomplete": 1}])
def test_a_stated_delay_gives_way_once_it_is_learned(client, path, put, stated):
    put(40, **stated)
    assert "delay_learned" not in codes(put(41))
    assert "delay_learned" in codes(third := put(42))
    assert len(third.json()["forecasts"][0]["nowcast"]) > 1
    assert answer(client.get(path))["settings"] == {}
    assert len(put(43, **stated).json()["forecasts"][0]["nowcast"]) == 1


def test_sums_are_scored_by_themselves(client, path, put):
    for week in (40, 41, 42):
        parts = export(week)
        nation = parts[0] | {
            "name": "Nation",
            "cases": np.sum([one["cases"] for one in parts], axis=0).tolist(),
        }
        put(week, [nation, *parts], horizon=1, total=True).raise_for_status()
    record = answer(client.get(f"{path}/record"))
    assert record["scores"]["points"] == record["by_horizon"][0]["points"] == 6
    (total,), sent = record["totals"], record["by_series"][0]
    assert (sent["sum_of"], sent["points"]) == (3, 2)
    assert total | {"name": "Nation"} == sent


def test_changes_are_told_in_the_reply_the_report_and_the_list(client, path, put):
    assert "changes" not in put(50, title="News").json()
    north, south, _ = export(51)
    north["cases"][-1] *= 40
    changes = answer(put(51, [north, south]))["changes"]
    assert changes["since"] == str(DAYS[50])
    assert (changes["new_alerts"], changes["stopped"]) == (
        [{"name": "North"}],
        [{"name": "<i>East"}],
    )
    revised = changes["revised"][1]
    assert revised["after"] - revised["before"] == sum(south["cases"][:-1]) - sum(
        export(50)[1]["cases"]
    )
    text = Report(issued(client, path, format="html").content).text
    assert "an alert began for North" in text["summary"]
    assert "<i>East stopped reporting" in text["summary"]
    listed = answer(client.get("/monitors"))["monitors"][0]
    assert (listed["title"], listed["alerts"]) == ("News", {"count": 1, "places": ["North"]})
    changes = answer(put(52))["changes"]
    assert (changes["ended_alerts"], changes["returned"]) == (
        [{"name": "North"}],
        [{"name": "<i>East"}],
    )


def test_a_doubt_about_the_file_is_a_caveat_only_while_it_is_new(client, path, put):
    for week, shown in ((40, True), (41, False)):
        put(week, [one | {"cases": [n + 0.5 for n in one["cases"]]} for one in export(week)])
        caveats = Report(issued(client, path, format="html").content).text["caveats"]
        assert ("All places. The figures hold fractions" in caveats) == shown


def test_versions_sent_as_jobs_are_stored_in_their_order(client, path, put):
    name = path.split("/")[-1]
    bodies = [{"series": export(w), "as_of": str(DAYS[w])} for w in (40, 41, 42)]
    bodies[0]["horizon"] = 2
    jobs = [
        answer(client.post("/jobs", params={"monitor": name}, json=body), 202) for body in bodies
    ]
    direct = [
        answer(client.put(f"{path}2", json=body), 200 + (not at)) for at, body in enumerate(bodies)
    ]
    assert [result_of(client, job).json() for job in jobs] == direct
    assert (jobs[0]["type"], jobs[0]["monitor"]) == ("monitor", name)
    assert answer(issued(client, path)) == direct[-1]
    assert client.get(f"/jobs/{jobs[0]['id']}/result?format=csv").text.count("\n") == 7
    other = {"series": export(20), "as_of": str(DAYS[43]), "monitor": name}
    assert (
        ended(client, answer(client.post("/jobs", json=other), 202))["error"]["code"]
        == "different_table"
    )
    refusal(client.post("/jobs?type=alerts", json=other), 422, "invalid_request", "`monitor`")


def test_settings_change_without_a_table(client, path, put):
    put(40, threshold=500, horizon=3)
    (north, *_) = answer(client.patch(path, json={"threshold": None, "horizon": 1}))["forecasts"]
    assert (len(north["points"]), "threshold" in north) == (1, False)
    about = answer(client.get(path))
    assert (about["settings"], len(about["versions"])) == ({"horizon": 1}, 1)
    refusal(client.patch(path, json={"series": export(41)}), 422, "invalid_request", "PUT")
    refusal(client.patch(path, json={"as_of": "2020-01-01"}), 422, "invalid_request", "latest")


def test_a_map_is_kept_and_its_names_stay_text(client, path, put):
    put(40)
    refusal(client.get(f"{path}/map"), 404, "unknown_map")
    reply = answer(client.put(f"{path}/map", json=squares("north", "<i>East", "</svg><script>")))
    assert reply == {
        "matched": 2,
        "unmatched_features": ["</svg><script>"],
        "unmatched_places": ["South"],
    }
    refusal(client.put(f"{path}/map", content=b"{}"), 422, "invalid_map")
    report = Report(issued(client, path, format="html").content)
    assert "</svg><script>: no recent report" in report.text["map"]
    assert not {"script", "i"} & {tag for tag, _ in report.tags}
    assert sum(found.get("tabindex") == "0" for _, found in report.tags) == 3
    assert answer(client.get(f"{path}/map"))["shapes"][0]["series"] == ["North"]
    assert client.delete(f"{path}/map").status_code == 204
    assert not answer(client.get(path))["has_map"]


def test_python_and_the_command_line_can_do_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EPICURVE_DATABASE_URL", f"sqlite:///{tmp_path}/cron.db")
    (geojson := tmp_path / "map.json").write_text(json.dumps(squares("North", "South")))
    for week in (40, 41, 42, 43):
        table = io.BytesIO(as_csv(*export(week)))
        made = epicurve.monitor(
            "flu", table, as_of=str(DAYS[week]), map=geojson if week == 40 else None
        )
    assert made.changes["since"] == str(DAYS[42])
    assert b'id="map"' in made.write(format="html")
    assert epicurve.record("flu").to_frame().points.tolist() == [6, 6, 6]
    epicurve.delete_version("flu", DAYS[43].item())
    for words in (
        ["monitor", "flu", "--map", str(geojson)],
        ["monitors", "--delete", "flu", "--as-of", str(DAYS[42])],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(words)
    said = capsys.readouterr()
    assert "These places have no feature: '<i>East'" in said.err
    assert f"flu   {DAYS[41]}" in said.out
