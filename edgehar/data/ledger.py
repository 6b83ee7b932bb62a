"""What became of every file, row of labels, person and second that reading a study came upon.

Whoever comes upon something counts it with `find`, and whoever decides its fate adds an entry. The two are
written in different places, so anything that is dropped without an entry shows as a ledger out of balance.
"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args

from edgehar.data.names import listed

Account = Literal["files", "rows", "people", "seconds"]  # the rows are those of tables of labels
Fate = Literal["used", "aside", "left_out"]  # what is set aside was never data, such as a README

ACCOUNTS: tuple[Account, ...] = get_args(Account)
FATES: tuple[Fate, ...] = get_args(Fate)
_NOUNS = {"files": "files", "rows": "rows of labels", "people": "people", "seconds": "s of signal"}
_REASONS_IN_LINE = 3
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Entry:
    """The fate of a file, of a person, of some rows of a table or of some seconds of a recording."""

    account: Account
    fate: Fate
    subject: str
    reason: str = ""  # a whole sentence that names the subject, for what is left out
    amount: float = 1


@dataclass(frozen=True)
class Remark:
    """Something that was decided without the user's word: a guess, or a conflict between labels."""

    kind: Literal["guess", "conflict"]
    text: str
    is_warning: bool = False  # another reading is likely enough that every command says so


@dataclass
class Ledger:
    """How much of each account was `found`, the `entries` that add up to it, and `remarks` on the guesses."""

    found: dict[Account, float] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)

    def find(self, account: Account, amount: float = 1) -> None:
        self.found[account] = self.found.get(account, 0) + amount

    def add(self, account: Account, fate: Fate, subject: str, reason: str = "", amount: float = 1) -> None:
        if amount > _ROUNDING:
            self.entries.append(
                Entry(account, fate, subject, reason, amount if type(amount) is int else float(amount))
            )

    def guess(self, text: str, *, warn: bool = False) -> None:
        self.remarks.append(Remark("guess", text, warn))

    def conflict(self, text: str) -> None:
        self.remarks.append(Remark("conflict", text, True))

    def __add__(self, other: "Ledger") -> "Ledger":
        both = Ledger(dict(self.found), self.entries + other.entries, self.remarks + other.remarks)
        for account, amount in other.found.items():
            both.find(account, amount)
        return both

    def total(self, account: Account, fate: Fate) -> float:
        return sum(entry.amount for entry in self.entries if (entry.account, entry.fate) == (account, fate))

    @property
    def balances(self) -> bool:
        """Whether all that was found has an entry."""
        return all(
            math.isclose(
                self.found.get(account, 0), sum(self.total(account, fate) for fate in FATES), abs_tol=1e-3
            )
            for account in ACCOUNTS
        )

    @property
    def losses(self) -> list[str]:
        """The reason for each thing that was left out."""
        return list(dict.fromkeys(entry.reason for entry in self.entries if entry.fate == "left_out"))

    @property
    def doubts(self) -> list[str]:
        return list(dict.fromkeys(remark.text for remark in self.remarks if remark.is_warning))

    def each_loss(self) -> list[str]:
        """A warning for each, where `line` has one for all."""
        return [f"Left out: {reason}" for reason in self.losses]

    def line(self) -> str:
        """All that was left out, in one line; empty if nothing was."""
        amounts = [
            f"{_figure(lost)} of {_figure(self.found[account])} {_NOUNS[account]}"
            for account in ACCOUNTS
            if (lost := self.total(account, "left_out"))
        ]
        if not amounts:
            return ""
        reasons, rest = self.losses[:_REASONS_IN_LINE], len(self.losses) - _REASONS_IN_LINE
        more = f" `edgehar inspect` gives {rest} more reason{'s' * (rest > 1)}." if rest > 0 else ""
        return f"Left out: {listed(amounts)}. {' '.join(reasons)}{more}"

    def summary(self) -> dict[str, Any]:
        """As `inspect --json` prints it."""
        totals: dict[str, Any] = {
            account: {"found": round(self.found.get(account, 0), 3)}
            | {fate: round(self.total(account, fate), 3) for fate in FATES}
            for account in ACCOUNTS
        }
        entries, remarks = list(map(asdict, self.entries)), list(map(asdict, self.remarks))
        return {**totals, "balances": self.balances, "entries": entries, "remarks": remarks}

    def stored(self) -> dict[str, Any]:
        return {
            "found": self.found,
            "entries": list(map(vars, self.entries)),
            "remarks": list(map(vars, self.remarks)),
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Ledger":
        entries = [Entry(**entry) for entry in stored["entries"]]
        return cls(stored["found"], entries, [Remark(**remark) for remark in stored["remarks"]])


def _figure(amount: float) -> str:
    return f"{amount:.0f}" if amount >= 10 else f"{amount:.2g}"
