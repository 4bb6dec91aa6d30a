"""Names that a format can hold, changed as little as possible and still all different."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

# CPLEX and GLPK read no longer name. Room is left for the suffix of a row that is written twice.
LONGEST_NAME = 248


def distinct(
    names: Sequence[str], first_claim: Sequence[bool], width: int = LONGEST_NAME
) -> list[str]:
    """`names` with a number added to each repeat. Those with `first_claim` are served first."""
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    result = list(names)
    for index in sorted(range(len(names)), key=lambda index: not first_claim[index]):
        while result[index] in taken:
            # Long names that differ only at the end would collide again once cut for the number.
            stem = names[index][: width // 2]
            repeats[stem] += 1
            number = f"_{repeats[stem] + 1}"
            result[index] = names[index][: width - len(number)] + number
        taken.add(result[index])
    return result


def rewritten(
    names: Sequence[str], repair: Callable[[str], str], width: int = LONGEST_NAME
) -> list[str]:
    """Repair each name. One that needs no repair is kept, whatever the others become."""
    repaired = [repair(name)[:width] for name in names]
    return distinct(repaired, [old == new for old, new in zip(names, repaired, strict=True)], width)


def unused(name: str, taken: Sequence[str], width: int = LONGEST_NAME) -> str:
    """A name for something of our own, such as the objective, that clashes with none of `taken`."""
    return distinct([*taken, name], [True] * len(taken) + [False], width)[-1]


def without_blanks(name: str) -> str:
    """One word of visible characters."""
    if name.isprintable():
        return name.replace(" ", "_") or "_"
    return "".join(letter if letter.isprintable() and letter != " " else "_" for letter in name)
