"""Notes, warnings and errors: one line each, on standard error."""

import re
import sys

# The library gives its remedies in Python. These are the same remedies as flags.
_AS_FLAGS = {
    r"gaps='fill'": "--fill-gaps",
    r"(?<=[Uu]se )(lm\.)?asinh": "--asinh",
    r"lm\.daily": "--daily",
    r"(?<=Pass them as )[xzw]=": "columns of a --future file",
    r"(?<=Pass )regimes=": "--regimes or --second-area",
    r"(?<=would ignore )(?=[xzw]:)": "--",
    r"(?<=[Ss]et )deterministic=": "--deterministic ",
    r"(?<=[Ss]et )(?=(encoding|separator|sheet|header|decimal|missing|time|stamps|minutes|timezone|layout|area|value)\b)": "--",  # noqa: E501
    r"dayfirst=True": "--dayfirst",
    r"dayfirst=False": "--no-dayfirst",
    r"; incomplete='nan' leaves them empty": "",
    r"max_iterations=?": "--max-iterations",
    r"ar=range\(4\)": "--ar 0..3, or more than one --model",
    r"lm\.models\.": "--model ",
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
