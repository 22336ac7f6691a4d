"""What is wrong with a mission, and how a message says where."""

import difflib
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from .._errors import MissionError

Key = tuple[str | int, ...]
"""The way to a value from the top of a document, like `("states", "x", "range", 0)`."""

_LISTED = 20
_OTHER_WORDS = {
    **{"normal": "gaussian", "sigma": "std", "var": "variance", "eps": "epsilon"},
    **{"ln": "log", "clamp": "clip", "sat": "clip", "\N{GREEK SMALL LETTER PI}": "pi"},
}


class Fault(ValueError):
    """A problem and its remedy, at a key. A `Locator` turns it into a `MissionError`."""

    def __init__(self, key: Key, problem: str) -> None:
        super().__init__(problem)
        self.key = key
        self.problem = problem


@contextmanager
def blame(key: Key) -> Iterator[None]:
    """Lay at `key` whatever error the reader of a file, formula or expression raises."""
    try:
        yield
    except MissionError as error:
        raise Fault(key, str(error)) from None


@dataclass(frozen=True)
class Locator:
    """Says where a key comes from: a line of the file `origin`, or an override.

    `added` has the keys that overrides brought in, each with the key it resembles, if any.
    """

    origin: str
    line: Callable[[Key], int | None] = lambda _: None
    overridden: tuple[Key, ...] = ()
    added: Mapping[Key, str | None] = field(default_factory=dict)

    def describe(self, key: Key, problem: str) -> str:
        """`file:line: key: problem`, with the word `override` in place of a line."""
        if self._is_overridden(key):
            return f"{self.origin}: override {dotted(key)}: {problem}"
        line = self.line(key)
        place = self.origin if line is None else f"{self.origin}:{line}"
        return f"{place}: {dotted(key)}: {problem}" if key else f"{place}: {problem}"

    def error(self, fault: Fault) -> MissionError:
        """The error for the user, which names the overrides that may have caused it."""
        message = self.describe(fault.key, fault.problem)
        meant = self.added.get(fault.key[:2])
        if meant is not None and "did you mean" not in message:
            message += f" ({shown(fault.key[1])} is new; did you mean {shown(meant)}?)"
        elif self.overridden and not self._is_overridden(fault.key):
            message += f" (after the override of {listed(map(dotted, self.overridden))})"
        return MissionError(message)

    def _is_overridden(self, key: Key) -> bool:
        return any(key[: len(start)] == start for start in (*self.overridden, *self.added))


def dotted(key: Key) -> str:
    """A key as `--set` takes it."""
    return ".".join(_plain(str(part)) for part in key)


def shown(value: object) -> str:
    """A user's value, short and free of control characters, for a message."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else f"a list of {len(value)}"
    if value is None or isinstance(value, bool):
        return {None: "nothing", True: "true", False: "false"}[value]
    if isinstance(value, float):
        return f"{value:.12g}"
    return repr(value[:57] + "..." if isinstance(value, str) and len(value) > 60 else value)


def listed(names: Iterable[str]) -> str:
    """The first few of `names`, with commas."""
    every = [_plain(name) for name in names]
    return ", ".join(every[:_LISTED]) + (", ..." if len(every) > _LISTED else "")


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells."""
    folded = {_fold(choice): choice for choice in choices}
    if (other := _OTHER_WORDS.get(_fold(word), word)) in folded:
        return folded[other]
    close = difflib.get_close_matches(_fold(word), folded, n=1, cutoff=0.65)
    return folded[close[0]] if close else None


def unknown(kind: str, word: str, choices: Iterable[str]) -> str:
    """The complaint about a `word` that is none of `choices`."""
    known = list(choices)
    meant = nearest(word, known)
    if meant is None:
        remedy = f"choose from {listed(known)}" if known else "the mission defines none"
    elif unicodedata.normalize("NFKC", meant) == unicodedata.normalize("NFKC", word):
        remedy = f"did you mean {shown(meant)}? They look alike, but are {word!a} and {meant!a}"
    else:
        remedy = f"did you mean {shown(meant)}?"
    return f"unknown {kind} {shown(word)}; {remedy}"


def _fold(word: str) -> str:
    return unicodedata.normalize("NFKC", word[:60]).casefold()


def _plain(text: str) -> str:
    return text if text.isprintable() and 0 < len(text) <= 60 else shown(text)
