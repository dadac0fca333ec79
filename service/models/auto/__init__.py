"""`auto`: history → features → network → quantiles of each week → joint sample paths."""

from service.models.auto.model import Auto

__all__ = ["Auto"]
