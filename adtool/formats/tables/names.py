"""The names that files use, matched to those of the model or the tape."""

import re
from collections.abc import Mapping
from typing import TypeAlias

from ...errors import nearest
from ...tape.variables import INDICES

Shapes: TypeAlias = Mapping[str, tuple[int, ...] | None]
"""The names that a point may use. Before a recording, their shapes and parts are not known."""
UNIT = re.compile(r"\s*(\((?:[^()]|\([^()]*\))*\)|\[[^\]]*[^\]\d\s][^\]]*\])$")
SCALED_UNIT = re.compile(r"\W*(%|‰|percent|pct|bps?)\W*", re.IGNORECASE)


def known_name(text: str, known: Shapes) -> str | None:
    if text[-1:] == "]":  # spares a wide header a search for each element
        return text if text in known else None
    for name in (text, f"self.{text}"):
        matches = [name] if name in known else [k for k in known if k.casefold() == name.casefold()]
        if len(matches) == 1:
            return matches[0]
    return None


def known_spelling(text: str, known: Shapes) -> str | None:
    """`text`, a name or an element's label, in its known letter case and without a unit."""
    if text in known:
        return text
    if (unit := UNIT.search(text)) and not INDICES.fullmatch(unit[1]) and unit[1][1] not in "'\"":
        text = text[: unit.start()]
    cuts = [k for k, sign in enumerate(text) if sign in ".["]
    for cut in [len(text), *cuts[::-1]]:
        rest = text[cut:]
        if name := known_name(text[:cut].strip(), known):
            if not rest or INDICES.fullmatch(rest):
                return name + rest.replace(" ", "")
            if known[name] is None:
                return name + rest
    return None


def unit_warnings(texts: list[str], known: Shapes) -> list[str]:
    units = ((text, UNIT.search(text)) for text in texts if text not in known)
    return [
        f"The numbers under {text!r} are read as they stand: no unit is converted."
        for text, unit in units
        if unit and SCALED_UNIT.fullmatch(unit[1])
    ]


def unknown_name(text: str, known: Shapes) -> str:
    hint = nearest(text.partition("[")[0], list(known))
    return f"the name {text!r} is unknown.{hint} The names are: {', '.join(list(known)[:12])}"
