"""What a user can say about a file, and the refusal that asks for it. A reading is settings."""

import datetime as dt
from collections.abc import Iterable
from itertools import islice
from typing import Annotated, Any, Literal, NamedTuple
from urllib.parse import parse_qs

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from typing_extensions import TypedDict

from service.errors import InputError
from service.series import COUNTS, STOCK, Count, Kind

DateOrder = Literal["dmy", "mdy", "ymd"]
WeekSystem = Literal["iso", "mmwr"]
Decimal = Literal["point", "comma"]
Scale = Literal["count", "rate", "proportion", "percent"]
ReportKind = Literal["added", "total"]
NONE = "none"
"""In place of a column or a label, it says that the file has no such one."""

_MOST_CHOICES = 5000
_lower = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
_listed = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
_Text = Annotated[str, Field(max_length=500)]
_Texts = Annotated[list[_Text], _listed, Field(max_length=100)]
_Condition = Annotated[_Text, Field(pattern=r"^[^=]+=")]
_Mapping = Annotated[_Text, Field(pattern=rf"^.+[:=]({'|'.join(COUNTS)})$")]


class ReadSettings(BaseModel):
    """What a file leaves open. Columns are named by their header, in any case."""

    model_config = ConfigDict(extra="forbid")

    location: Annotated[list[_Text], _listed] = Field(
        [], max_length=_MOST_CHOICES, description="Places to read, by name or code. Default: all."
    )
    kind: Kind | None = Field(
        None, description="Whether the file holds running totals or new counts."
    )
    date_order: Annotated[DateOrder | None, _lower] = Field(
        None, description="The order of day, month and year in dates like 03/04/2020."
    )
    week_system: Annotated[WeekSystem | None, _lower] = Field(
        None, description="Numbered weeks run Monday to Sunday (iso) or Sunday to Saturday (mmwr)."
    )
    decimal: Decimal | None = Field(None, description="The decimal mark in numbers like 1,234.")
    encoding: _Text | None = Field(None, description="A text file's encoding, such as cp1251.")
    unit: Annotated[Scale | None, _lower] = Field(
        None, description="What the values are. Percentages are read as proportions."
    )
    year: int | None = Field(
        None, ge=1500, le=2499, description="The year of the first period, if dates have no year."
    )
    sheet: _Text | None = Field(
        None, description="The workbook's sheet, or the zip archive's file, to read."
    )
    date_column: _Text | None = Field(
        None, description="The column of dates, weeks or months, or several, as in `year, week`."
    )
    location_column: _Text | None = Field(
        None, description="The column of places, or several, as in `county, state`."
    )
    label_column: _Text | None = Field(
        None, description="The column of names for places that have codes, or `none`."
    )
    population_column: _Text | None = Field(
        None, description="The column of populations, or `none`."
    )
    cases_column: _Text | None = Field(None, description="The column of cases.")
    deaths_column: _Text | None = Field(None, description="The column of deaths.")
    recovered_column: _Text | None = Field(None, description="The column of recoveries.")
    admissions_column: _Text | None = Field(None, description="The column of admissions.")
    occupancy_column: _Text | None = Field(
        None, description="The column of beds in use or active cases, or `none`."
    )
    value_columns: _Texts = Field(
        [], description="Columns that each become series of their own, with the tag `measure`."
    )
    indicator_columns: _Texts = Field(
        [], description="Columns of other signals, which are kept beside the counts."
    )
    threshold_column: _Text | None = Field(
        None, description="The column of each series' threshold."
    )
    report_column: _Text | None = Field(
        None, description="The column of report dates, versions or reporting delays, or `none`."
    )
    report_kind: Annotated[ReportKind | None, _lower] = Field(
        None, description="Whether a report holds what was added to a date, or its total so far."
    )
    provisional_column: _Text | None = Field(
        None, description="The column that flags rows as not final, or `none`."
    )
    rolling_sum: int | None = Field(
        None, ge=1, le=366, description="Each value is the sum of this many days. 1: it is no sum."
    )
    total_row: _Text | None = Field(
        None, description="Among rows that add up, the label of their total, or `none`."
    )
    stray_dates: Annotated[Literal["keep", "drop"] | None, _lower] = Field(
        None, description="What to do with a date that lies far from all the others."
    )
    line_list: bool | None = Field(
        None, description="Whether each row is one case, to be counted by date."
    )
    where: Annotated[list[_Condition], _listed] = Field(
        [],
        max_length=100,
        description="Keep only the rows with `column=value`, or with `column!=value`.",
    )
    sum_over: _Texts = Field([], description="Columns whose rows add up to one count, as wards do.")
    by: _Texts = Field([], description="Columns to keep apart as tags, such as ages.")
    mapping: Annotated[list[_Mapping], _listed] = Field(
        [],
        max_length=100,
        description="`element:count`, such as `fbfJHSPpUQD:cases`: the count that a DHIS2 data "
        "element, a hub's target or an indicator column's label stands for.",
    )
    absent_as_zero: bool = Field(
        False,
        description="New counts are zero in each of the file's periods for which a place has no "
        "row, as in most DHIS2 exports.",
    )
    as_of: dt.date | None = Field(
        None, description="Reports and versions later than this date are left out."
    )

    @property
    def count_columns(self) -> dict[Count, str]:
        named = {count: getattr(self, f"{count}_column") for count in COUNTS}
        return {c: t for c, t in named.items() if t and (c, t.lower()) != (STOCK, NONE)}

    @property
    def named_columns(self) -> list[str]:
        titles = [self.date_column, self.location_column, *self.count_columns.values()]
        return [title for title in [*titles, *self.value_columns] if title]

    @property
    def mapped(self) -> dict[str, Count]:
        """Counts by element."""
        return {
            entry[: -len(count) - 1]: count
            for entry in self.mapping
            for count in COUNTS
            if entry.endswith(count)
        }


class Asked(ReadSettings):
    """The settings, and what else of a request says which counts are meant."""

    target: Count | None = None
    hub_targets: tuple[str, ...] = ()
    level_tags: bool = True
    """Whether a table of places at several levels gets tags, also if it has no others."""
    trial: bool = False
    """Whether the first few series will do."""


class Option(NamedTuple):
    """Settings that would read a file in another way. The higher the cost, the less likely."""

    settings: dict[str, Any]
    cost: float = 0


CLEAR = 2.0
"""A reading that costs this much less than any other is used without a question."""


class Preview(TypedDict):
    """How many series a reading gives, and from when to when; and the last values of one."""

    series: int
    first: str
    last: str
    name: str
    latest: list[float | None]
    recent: list[float | None]


class Offer(TypedDict):
    """A way to read the file that has been tried. With just `query`, it asks no question."""

    query: str
    description: str
    preview: Preview


class Question(TypedDict):
    """What a form needs in order to ask: the setting, its likely values, the file's header."""

    setting: str | None
    choices: list[str]
    columns: list[str]
    readings: list[Offer]


class ReadError(InputError):
    """A file that cannot be read as it stands. `setting` is the one that would settle it."""

    def __init__(
        self, code: str, detail: str, setting: str | None = None, choices: Iterable[str] = ()
    ) -> None:
        super().__init__(code, detail)
        self.options: list[Option] = []
        self.cells = 0
        """The size of the table, which says how many readings there is time to try."""
        self.extensions = Question(
            setting=setting, choices=list(islice(choices, _MOST_CHOICES)), columns=[], readings=[]
        )

    @property
    def readings(self) -> list[Offer]:
        """The ways in which the file can be read, best first."""
        return self.extensions["readings"]

    def __str__(self) -> str:
        """With each reading's settings as Python's keywords."""
        lines = [self.detail]
        for number, one in enumerate(self.readings, start=1):
            keywords = ", ".join(f"{name}={own!r}" for name, own in settings_of(one).items())
            lines.append(f"{number}. {one['description']}: {keywords}")
        return "\n".join(lines)


def settings_of(offer: Offer) -> dict[str, str | list[str]]:
    """The settings that choose a reading. One that is repeated becomes a list."""
    return {name: own if own[1:] else own[0] for name, own in parse_qs(offer["query"]).items()}


def doubt(
    code: str, detail: str, setting: str, choices: Iterable[str], options: Iterable[Option] = ()
) -> ReadError:
    """A refusal whose answers are to be tried: the `options`, or else each of the choices."""
    error = ReadError(code, detail, setting, choices)
    each = enumerate(error.extensions["choices"])
    error.options = list(options) or [Option({setting: one}, at / 100) for at, one in each]
    return error
