"""What can be asked of alerts."""

from pydantic import Field

from service.nowcasting.settings import LateSettings
from service.series import Count, Gaps

FALSE_ALARMS = 0.01
MOST_JUDGED = 2000


class AlertSettings(LateSettings):
    """Which periods to judge, and how readily to alert."""

    target: Count | None = Field(None, description="The count. Default: cases, or the only one.")
    last: int = Field(
        1, ge=1, le=MOST_JUDGED, description="How many of the latest periods to judge."
    )
    false_alarms: float = Field(
        FALSE_ALARMS, gt=0, le=0.5, description="The share of ordinary periods that may alert."
    )
    gaps: Gaps | None = Field(
        None, description="What unreported dates mean: `missing` (default), `zero` or `accumulate`."
    )
