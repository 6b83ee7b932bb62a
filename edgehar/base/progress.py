"""How a long job tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with the stage's name, the steps done and the steps in all."""


def silent(stage: str, done: int, total: int) -> None:
    """The default `Progress`, which shows nothing."""


Notify = Callable[[str], None]
"""Called with a sentence on a choice that was made for the user, before the work that follows from it."""


def unheard(message: str) -> None:
    """The default `Notify`, which shows nothing."""
