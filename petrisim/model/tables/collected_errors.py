"""Collects the errors in a table or in the cases of a study, so that they are shown together."""

from collections import Counter

from petrisim.errors import OptionError

_MOST = 20
_MOST_REPEATS = 200


class CollectedErrors:
    def __init__(self) -> None:
        self._messages: list[str] = []
        self._causes = Counter[str]()

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, message: str, cause: str | None = None) -> None:
        """Of all messages with the same `cause`, only the first is shown."""
        self._causes[cause or message] += 1
        if self._causes[cause or message] > _MOST_REPEATS:
            self.refuse()
        if self._causes[cause or message] > 1:
            return
        if len(self._messages) == _MOST:
            self._messages.append("and there are more errors")
            self.refuse()
        self._messages.append(message)

    def refuse(self) -> None:
        if self._messages:
            raise OptionError("\n".join(self._messages))
