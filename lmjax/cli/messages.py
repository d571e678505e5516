"""Notes, warnings and errors: one line each, on standard error."""

import re
import sys

from lmjax.cli.flags import MODEL_FLAGS, READER_FLAGS

# The library gives its remedies in Python. These are the same remedies as flags.
_AS_FLAGS = {
    r"gaps='fill'": "--fill-gaps",
    r"(?<=[Uu]se )(lm\.)?asinh": "--asinh",
    r"lm\.daily": "--daily",
    r"lm\.models\.": "--model ",
    r"(?<=Pass them as )[xzw]=": "columns of a --future file",
    r"(?<=Pass )regimes=|(?<=would ignore )regimes": "--regimes or --second-area",
    r"(?<=would ignore )(?=[xzw]:)": "--",
    r"start=": "--start-value",
    r"fixed=": "--fix",
    r"max_iterations=?": "--max-iterations",
    r"dayfirst=True": "--dayfirst",
    r"dayfirst=False": "--no-dayfirst",
    rf"(?<=[Ss]et |[Uu]se )({'|'.join([*MODEL_FLAGS, *READER_FLAGS])})='?([\w/]+)'?": r"--\1 \2",
    rf"(?<=[Ss]et )({'|'.join(['period', *READER_FLAGS])})\b": r"--\1",
    r"ar=range\(4\)": "--ar 0..3, or more than one --model",
    r"Pass (y as )?a (pandas )?Series with a DatetimeIndex": "Name the file's column of dates with --time",
    r"; incomplete='nan' leaves them empty| or an lm\.parts\.Errors| See fit\.message\.": "",
}


def say(kind: str, text: str) -> None:
    for python, flag in _AS_FLAGS.items():
        text = re.sub(python, flag, text)
    print(f"{kind}: {' '.join(text.split())}", file=sys.stderr)


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def flag(name: str) -> str:
    """The flag whose value is stored under this name."""
    return "--" + name.strip("_").replace("_", "-")
