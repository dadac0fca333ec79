"""The one exception tree. Each error has a stable code and a detail that names the way out."""


class EpicurveError(Exception):
    """Base of everything that epicurve raises on purpose."""

    status = 500

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class InputError(EpicurveError):
    """The input cannot be read, used or fitted."""

    status = 422


class NotFoundError(EpicurveError):
    """No such model, dataset, fit or job."""

    status = 404


class TooLargeError(EpicurveError):
    """The input is past a stated limit."""

    status = 413


class UnavailableError(EpicurveError):
    """The request is fine but cannot be served just now."""

    status = 503
