"""Gathers what is wrong with the cases of a study, to show it all at once."""

from __future__ import annotations

from petrisim.errors import OptionError

_MOST = 20


class Faults:
    def __init__(self) -> None:
        self._messages: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, message: str) -> None:
        if len(self._messages) == _MOST:
            self._messages.append("and there are more faults")
            self.refuse()
        self._messages.append(message)

    def refuse(self) -> None:
        if self._messages:
            raise OptionError("\n".join(self._messages))
