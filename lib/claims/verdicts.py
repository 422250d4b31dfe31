"""A statement of the paper beside our result, the rules for a verdict, and the table of them all."""

import csv
import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path

REPRODUCED, SHIFTED, CONTRADICTED = VERDICTS = "reproduced", "shifted", "contradicted"
RULES = (
    "A statement is **reproduced** if it holds, with each number within half a unit of the paper's last digit. It is "
    "**shifted** if the effect is there but a number differs by more, and **contradicted** if it does not hold. "
    "Ours is from the reduced equations unless it says otherwise. The last column is from the full equation."
)
_HEADER = "Where", "Statement", "Paper", "Ours", "Verdict", "HME evidence"


@dataclass(frozen=True)
class Claim:
    where: str
    statement: str
    paper: str
    ours: str
    verdict: str
    evidence: str = ""

    def __post_init__(self) -> None:
        if self.verdict == CONTRADICTED and not self.evidence:
            raise ValueError(f"Only the full equation can contradict the paper, and it was not asked: {self}")


def holds(truth: object) -> str:
    """The verdict on a statement without a number."""
    return REPRODUCED if truth else CONTRADICTED


def near(ours: float, paper: float, digit: float) -> str:
    """The verdict on a number whose last printed digit has the unit `digit`."""
    return REPRODUCED if abs(ours - paper) <= digit / 2 else SHIFTED


class ClaimTable:
    """Claims as one table, which a notebook shows as Markdown."""

    def __init__(self, claims: Iterable[Claim]) -> None:
        self.claims = tuple(claims)

    def __str__(self) -> str:
        return ", ".join(f"{sum(claim.verdict == name for claim in self.claims)} {name}" for name in VERDICTS)

    def __repr__(self) -> str:
        return f"ClaimTable({self})"

    def _repr_markdown_(self) -> str:
        rows = [_HEADER, ("---",) * len(_HEADER)]
        for claim in self.claims:
            verdict = claim.verdict if claim.verdict == REPRODUCED else f"**{claim.verdict}**"
            rows.append((claim.where, claim.statement, claim.paper, claim.ours, verdict, claim.evidence))
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    def write(self, name: str, out: str | os.PathLike | None) -> None:
        """Write `name`.md and `name`.csv to the folder `out`, unless that is None."""
        if out is None:
            return
        Path(out).mkdir(parents=True, exist_ok=True)
        head = f"# The paper's claims, checked\n\nComputed by notebook 12 for arXiv:2412.15992: {self}.\n\n{RULES}"
        Path(out, f"{name}.md").write_text(f"{head}\n\n{self._repr_markdown_()}\n", encoding="utf-8")
        with Path(out, f"{name}.csv").open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([_HEADER, *map(astuple, self.claims)])
