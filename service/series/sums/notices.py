"""What a reply says about its sums."""

from collections.abc import Sequence

from service.notices import Notice, in_words, notice
from service.series.sums.adding import LONGEST_LAG_DAYS


def of_parts(parts: int, left_over: float) -> Notice:
    message = f"This series is the sum of {parts} others, and so are its sample paths."
    if left_over:
        message += (
            f" About {100 * left_over:.2g} % of it is in none of them, and that is estimated as "
            "one more part."
        )
    return notice("sum_of_parts", message, severity="info")


def alone() -> Notice:
    message = (
        "This series takes in others, but they do not tell all that it does. It was estimated by "
        "itself, so theirs need not add up to its numbers."
    )
    return notice("sum_estimated_alone", message)


def divided_twice() -> Notice:
    message = (
        "Other series divide the same cases in a second way. They are not counted twice, but "
        "their sample paths need not add up to this sum."
    )
    return notice("divided_twice", message, severity="info")


def left_out(names: Sequence[str]) -> list[Notice]:
    message = (
        f"{in_words(names)} {'is the sum' if len(names) == 1 else 'are sums'} of other series, "
        "and no case was counted twice in the total."
    )
    return [notice("sum_left_out", message, severity="info")] if names else []


def incomplete(absent: Sequence[str]) -> list[Notice]:
    message = (
        f"The total is too low: it lacks {in_words(absent)}, which has no result or has not "
        f"reported for {LONGEST_LAG_DAYS} days."
    )
    return [notice("total_incomplete", message)] if absent else []


def may_hold(name: str) -> Notice:
    message = (
        f"{in_words([name])} is always at least as large as the other series together, but does "
        "not follow their sum, so it was added to them. If it includes them, leave it out."
    )
    return notice("possible_double_count", message)


def unlike_added(tag: str) -> Notice:
    return notice("unlike_added", f"The total adds up each `{tag}`, as `apart` does not name it.")
