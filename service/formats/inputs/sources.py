"""Publishers' tables, known by their headers, and what each leaves unsaid."""

from dataclasses import dataclass

from service.formats.inputs.settings import DateOrder, Decimal, WeekSystem
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import key
from service.series import Kind


@dataclass(frozen=True)
class Source:
    """Columns are given as `vocabulary.key` spells them, and may be absent from a file."""

    name: str | None = None
    signature: tuple[str, ...] = ()
    """Columns that must all be there; `a|b` takes either."""
    date: str = ""
    places: tuple[str, ...] = ()
    """What names a series (`a+b` joins two columns), then what else `location` may name."""
    label: str = ""
    parts: tuple[str, ...] = ()
    """Columns whose rows add up to a place's count."""
    counts: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()
    """Columns that add up to the new cases, whatever their titles suggest."""
    indicator: str = ""
    rate: str = ""
    """A column of the counts per 100,000 people, from which the population follows."""
    kind: Kind | None = None
    """For the columns whose titles do not say."""
    date_order: DateOrder | None = None
    """For dates that leave it open."""
    week_system: WeekSystem | None = None
    decimal: Decimal | None = None


def _both_kinds(*prefixes: str) -> tuple[str, ...]:
    return tuple(prefix + count for prefix in prefixes for count in ("cases", "deaths"))


_SOURCES = (
    Source(
        "jhu",
        ("countryregion", "provincestate", "admin2|combinedkey"),
        places=("combinedkey", "admin2+provincestate", "provincestate", "countryregion", "fips"),
        kind="cumulative",
        date_order="mdy",
    ),
    Source(
        "jhu",
        ("countryregion", "provincestate"),
        places=("countryregion", "provincestate", "provincestate+countryregion"),
        parts=("provincestate",),
        kind="cumulative",
        date_order="mdy",
    ),
    Source(
        "owid",
        ("isocode|code", "continent", "location|country", "date", "totalcases|newcases"),
        places=("location", "country", "isocode", "code"),
        counts=_both_kinds("total", "new"),
    ),
    Source(
        "who",
        ("datereported", "countrycode", "country", "newcases|cumulativecases"),
        places=("country", "countrycode", "whoregion"),
        counts=_both_kinds("cumulative", "new"),
    ),
    Source(
        "ecdc",
        ("daterep", "cases", "countriesandterritories"),
        date="daterep",
        places=("countriesandterritories", "geoid", "countryterritorycode"),
        counts=("cases", "deaths"),
        kind="incident",
        date_order="dmy",
    ),
    Source(
        "nyt",
        ("date", "state", "fips", "cases", "deaths"),
        places=("county+state", "state", "county", "fips"),
        counts=("cases", "deaths"),
        kind="cumulative",
    ),
    *(
        Source(
            "hubverse",
            signature,
            date="targetenddate",
            places=("location", "locationname", "abbreviation"),
            label="locationname",
            counts=("observation", "value"),
            indicator="target",
            rate="weeklyrate",
            kind="incident",
        )
        for signature in (
            ("date|targetenddate", "location", "locationname|asof", "value"),
            ("date|targetenddate", "location", "observation"),
        )
    ),
    *(
        Source(
            "dhis2",
            (element, period, unit, "value"),
            date=period,
            places=(unit, f"{unit}name"),
            label=f"{unit}name",
            parts=(
                *("categoryoptioncombo", "attributeoptioncombo", "catoptcombo", "attroptcombo"),
                *("co", "ao"),
            ),
            counts=("value",),
            indicator=element,
            kind="incident",
            week_system="iso",
            decimal="point",
        )
        for element, period, unit in (
            ("dataelement", "period", "orgunit"),
            ("data", "period", "organisationunit"),
            ("dataelement", "period", "organisationunit"),
            ("dx", "pe", "ou"),
        )
    ),
    *(
        Source(
            "fluview",
            ("regiontype", "region", "year", "week", cases[0]),
            places=("region",),
            cases=cases,
            kind="incident",
            week_system="mmwr",
        )
        for cases in (
            ("ilitotal",),
            ("totala", "totalb"),
            (
                *("asubtypingnotperformed", "a2009h1n1", "ah1", "ah3", "ah5", "aunabletosubtype"),
                *("b", "bvic", "byam", "h3n2v"),
            ),
        )
    ),
)


def recognise(table: Table, *, wide: bool) -> Source:
    """The table's publisher, or a source that says nothing."""
    present = set(map(key, table.titles))
    for source in _SOURCES:
        signed = all(present & set(column.split("|")) for column in source.signature)
        if signed and wide == (source.name == "jhu"):
            return source
    return Source()
