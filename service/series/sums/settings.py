"""What can be asked about sums."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from service.limits import MAX_TAGS, MAX_TOTALS

ALL, NONE = "all", "none"
USUALLY_APART = ("disease", "measure")
_Names = Annotated[str, Field(max_length=1000)]


class SumSettings(BaseModel):
    """Which series never add up, and which sums to report."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    apart: list[_Names] = Field(
        default_factory=lambda: list(USUALLY_APART),
        max_length=MAX_TAGS,
        description="Tags whose values never add up or learn from each other, or `none`. Default: "
        "disease and measure.",
    )
    totals: list[_Names] = Field(
        default_factory=list,
        max_length=MAX_TOTALS,
        description="Sums to add. Each entry names the tags to keep, such as `state,age`, or is "
        "`all`.",
    )

    def tags_apart(self) -> list[str]:
        return _split(",".join(self.apart), NONE)

    def tags_kept(self) -> list[list[str]]:
        """For each entry of `totals`."""
        return [_split(entry, ALL) for entry in self.totals if entry]


def _split(names: str, nothing: str) -> list[str]:
    found = dict.fromkeys(name.strip() for name in names.split(","))
    return [name for name in found if name not in ("", nothing)]
