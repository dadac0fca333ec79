"""What all results share in Python: frames, plots, files, and finding a place."""

import warnings
from collections.abc import Callable, Sequence
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from service.errors import InputError
from service.forecasting import forecast
from service.formats.outputs import plots, tables
from service.formats.outputs.curves import FITTED, NamedCurve
from service.formats.outputs.output import extension_of
from service.formats.outputs.saving import as_file, format_of
from service.formats.outputs.tables import Row
from service.formats.wording import listed
from service.notices import Notice
from service.nowcasting.result import Completed
from service.operations.files import with_documents
from service.series import Series
from service.series.failures import Failure
from service.series.tags import names_in
from service.surveillance.batch import Judged

if TYPE_CHECKING:
    import pandas as pd

    from service.formats.outputs.plots.picture import Picture

Named = TypeVar("Named", bound="Series | forecast.Forecast | Completed | Judged | Failure")


class Shown:
    _writer: Callable[[dict[str, Any]], bytes] | None = None
    _format: str | None = None

    def made_by(self, writer: Callable[[dict[str, Any]], bytes], format: str | None) -> Self:
        """`writer` repeats the call that gave this, with further settings, for its bytes."""
        vars(self).update(_writer=writer, _format=format)
        return self

    def write(self, path: str | PathLike[str] | None = None, **settings: Any) -> bytes:
        """What the service would reply in a `format`, which is saved if there is a `path`.

        The format defaults to that of the call, then to the path's extension, and then to JSON.
        """
        file = None if path is None else Path(path).expanduser()
        asked = {"format": self._format or format_of(file) or "json"} | with_documents(settings)
        body, doubts = as_file(self._written(asked), extension_of(asked["format"]), file)
        for doubt in doubts:
            warnings.warn(doubt["message"], stacklevel=2)
        if file:
            file.write_bytes(body)
        return body

    @property
    def content(self) -> bytes:
        """In the `format` of the call."""
        return self.write()

    def _written(self, settings: dict[str, Any]) -> bytes:
        if self._writer is None:
            detail = "Only the whole result of a call can be written. Pick places with `location`."
            raise InputError("invalid_request", detail)
        return self._writer(settings)

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The columns of `format=csv`, or another of the result's tables by its name."""
        import pandas as pd

        rows = self._rows(table)
        titles = tables.titles_of(rows)
        frame = pd.DataFrame(rows, columns=titles)
        for title in {"date", "origin"} & set(titles):
            frame[title] = np.array([row.get(title) for row in rows], "M8[s]")
        return frame

    def plot(
        self, path: str | PathLike[str] | None = None, *, log_scale: bool = False
    ) -> "Picture":
        """A matplotlib figure, which a notebook shows. With `path` it is also saved."""
        return _saved(self._picture(log_scale), path)

    def __repr__(self) -> str:
        codes = ", ".join(dict.fromkeys(warning["code"] for warning in self._warnings()))
        more = f"; warnings: {codes}" * bool(codes)
        return f"<{self._headline()}{more}{f'; {self._format} in .content' * bool(self._format)}>"

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{escape(warning['message'])}</li>" for warning in self._warnings())
        table = self._displayed().to_html(max_rows=20, index=False, na_rep="")
        return f"<p><b>{escape(self._headline())}</b></p><ul>{items}</ul>{table}"

    def _displayed(self) -> "pd.DataFrame":
        return self.to_frame()

    def _rows(self, table: str | None) -> list[Row]:
        offered = self._tables()
        if table is not None and table not in offered:
            raise InputError("invalid_request", f"`table` must be one of {', '.join(offered)}.")
        return offered[table or next(iter(offered))]

    def _tables(self) -> dict[str, list[Row]]:
        raise NotImplementedError

    def _picture(self, log_scale: bool) -> "Picture":
        raise NotImplementedError

    def _headline(self) -> str:
        raise NotImplementedError

    def _warnings(self) -> list[Notice]:
        raise NotImplementedError


class Modelled(Shown):
    """A result whose models may have curves besides the forecast, such as Rt."""

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        log_scale: bool = False,
        curve: str | None = None,
    ) -> "Picture":
        """A matplotlib figure of the forecast, or of a `curve`. With `path` it is also saved."""
        return _saved(self._picture(log_scale, curve), path)

    def _picture(self, log_scale: bool, curve: str | None = None) -> "Picture":
        good = self._forecasts()
        return with_caption(
            plots.of_forecasts(good[: plots.MAX_PANELS], log_scale, curve), len(good)
        )

    def _rows(self, table: str | None) -> list[Row]:
        if table is None or table in self._tables():
            return super()._rows(table)
        try:
            tags = names_in(one.tags for one in self._forecasts())
            return [r for one in self._forecasts() for r in NamedCurve.of(one, table).rows(tags)]
        except InputError:
            curves = [*self._forecasts()[0].describe().curves, FITTED]
            names = ", ".join(dict.fromkeys([*self._tables(), *curves]))
            raise InputError("invalid_request", f"`table` must be one of {names}.") from None

    def _forecasts(self) -> Sequence[forecast.Forecast]:
        raise NotImplementedError


class ByName(list[Named]):
    """A list whose items can also be had by the name or the label of their place."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            found = [one for one in self if one.name == key] or [
                one for one in self if _title(one) == key
            ]
            if found and all(one.name == found[0].name for one in found):
                return found[0]
            if found:
                raise KeyError(
                    f"Several places are called {key!r}: {listed([one.name for one in found], 3)}."
                )
            raise KeyError(f"There is no place {key!r} among {self._names()}.")
        part = super().__getitem__(key)
        return type(self)(part) if isinstance(key, slice) else part

    def _ipython_key_completions_(self) -> list[str]:
        return [word for item in self for word in {item.name, _title(item)}]

    def _names(self) -> str:
        return listed([*map(_title, self)], 3)


def _title(one: Any) -> str:
    return str(getattr(one, "series", one).title)


def _saved(picture: "Picture", path: str | PathLike[str] | None) -> "Picture":
    if path is not None:
        picture.savefig(path, dpi=160)
    return picture


def with_caption(picture: "Picture", places: int) -> "Picture":
    if places > plots.MAX_PANELS:
        picture.suptitle(f"The first {plots.MAX_PANELS} of {places} places. Slice to plot others.")
    return picture
