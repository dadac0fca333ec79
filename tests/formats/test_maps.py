"""GeoJSON is read, bounded, and matched to places."""

import gzip
import json

import pytest

from service.errors import EpicurveError
from service.formats import maps
from service.formats.dimensions import dimensions
from tests.maps import collection, square, squares
from tests.tagged import weekly


def read(document):
    return maps.read(json.dumps(document).encode())


def places(*names, **more):
    return [weekly(name, [1, 2, 3], **more) for name in names]


def test_features_are_matched_by_id_code_or_name_however_they_are_spelled():
    features = [
        square(0, {"NAME": "Đắk Lắk", "country": "Peru"}),
        square(1, {"NAME": "Elsewhere", "code": 6, "country": "Peru"}),
        square(2, {"NAME": "Atlantis", "country": "Peru"}) | {"id": "x"},
        square(3, None) | {"id": "PE-LIM"},
        {"type": "Feature", "properties": {"NAME": "A point"}, "geometry": None},
    ]
    series = places("dak lak", "06", "pe_lim", "Peru", "Mu")
    assert maps.matching(read(collection(*features)), series) == {
        "matched": 3,
        "unmatched_features": ["Atlantis"],
        "unmatched_places": ["Mu", "Peru"],
    }


def test_a_shape_stands_for_every_disease_and_age_of_its_place_and_for_no_district_in_it():
    each = [
        {"state": "North", "disease": "flu", "age": "0-4"},
        {"state": "North", "disease": "mumps", "age": "5-9"},
        {"state": "North", "district": "Hill", "disease": "flu", "age": "0-4"},
    ]
    (shape,) = maps.drawn(read(squares("North")), [weekly("", [1], tags=t) for t in each])["shapes"]
    assert shape["series"] == ["North / flu / 0-4", "North / mumps / 5-9"]
    assert dimensions(each) == {
        "apart": ["disease"],
        "places": ["state", "district"],
        "groups": ["age"],
    }


def test_a_country_across_the_date_line_stays_in_one_piece():
    drawn = maps.drawn(read(collection(square(178.5, {}), square(-180, {}))), [])
    assert drawn["height"] > drawn["width"] / 3


@pytest.mark.parametrize(
    ("document", "code"),
    [
        ([1, 2], "invalid_map"),
        (collection(), "invalid_map"),
        (
            {"features": [{"geometry": {"type": "Polygon", "coordinates": [[["a", 1]]]}}]},
            "invalid_map",
        ),
        (
            {"features": [{"geometry": {"type": "Polygon", "coordinates": [[[1, None]]]}}]},
            "invalid_map",
        ),
        ({"features": [{}] * (maps.MOST_FEATURES + 1)}, "map_too_large"),
        (squares("Atlantis"), "unmatched_map"),
    ],
)
def test_what_cannot_be_drawn_is_refused(document, code):
    with pytest.raises(EpicurveError) as raised:
        maps.matching(read(document), places("North"))
    assert raised.value.code == code


def test_the_limit_is_of_the_unpacked_file():
    with pytest.raises(EpicurveError, match="over 20 MB"):
        maps.read(gzip.compress(b" " * (maps.MOST_BYTES + 1), 1))


def test_the_provinces_of_vietnam_are_matched(shared_file):
    import pandas as pd

    names = pd.read_csv(shared_file("corpus/dengue_vietnam_monthly.csv.gz")).location.unique()
    found = maps.matching(
        maps.read(shared_file("strata/vietnam.geojson.gz").read_bytes()), places(*names)
    )
    assert (found["matched"], found["unmatched_places"]) == (48, [])
