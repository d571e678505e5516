"""The errors and warnings that lmjax raises."""


class InputError(ValueError):
    """Data, a file or an argument cannot be used. The message gives the cause and the remedy."""


class LmjaxWarning(UserWarning):
    """A result came back, but something about it needs the user's attention."""


class ConvergenceWarning(LmjaxWarning):
    """An estimate failed the gradient test, so it is not known to be a maximum."""
