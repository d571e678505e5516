"""The errors and warnings that lmjax raises."""

import inspect
import warnings


class InputError(ValueError):
    """Data, a file or an argument cannot be used. The message gives the cause and the remedy."""


class LmjaxWarning(UserWarning):
    """A result came back, but something about it needs the user's attention."""


class ConvergenceWarning(LmjaxWarning):
    """An estimate failed the gradient test, so it is not known to be a maximum."""


def warn(message: str, category: type[LmjaxWarning] = LmjaxWarning) -> None:
    """Warn at the user's own line, however deep the call, since Python shows a warning once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("lmjax", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
