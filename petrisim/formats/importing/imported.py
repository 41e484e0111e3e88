"""An imported net. Its errors refer to lines of the user's file, not to the generated `.pn` text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from petrisim.errors import Fault, ModelError
from petrisim.model.flat.net import FlatNet, Quantity
from petrisim.model.net import Net, read_net
from petrisim.notice import Notice, listed
from petrisim.option_names import option


class SourceElement(NamedTuple):
    """An element of the user's file."""

    label: str  # such as "transition T0"
    line: int
    column: int
    value_hint: str = ""  # what to do about a parameter that has no value
    is_untimed: bool = False  # whether that parameter is the rate of a transition with no timing in the file
    file: str = ""  # if the model has several

    def error_record(self, file: str, message: str, hint: str = "") -> Fault:
        text = f"{self.label}: {message}"
        return Fault(self.file or file, text, self.line, self.column, hint=self.value_hint or hint)


def labels_text(labels: Sequence[str]) -> str:
    """The labels as a list, shortened to `transitions a and b` if all are of one kind."""
    kinds = {label.partition(" ")[0] for label in labels}
    if len(labels) > 1 and len(kinds) == 1 and kinds < {"place", "transition", "template", "arc"}:
        return f"{kinds.pop()}s {listed([label.partition(' ')[2] for label in labels])}"
    return listed(labels)


class ImportedNet(Net):
    """`sources` maps each line number of `text` to the element that the line was made from."""

    def __init__(
        self,
        text: str,
        name: str,
        file: str,
        warnings: Iterable[Notice],
        sources: Mapping[int, SourceElement],
        sha256: str,
    ) -> None:
        self._file, self._sources = file, sources
        self.import_warnings = tuple(warnings)
        try:
            vars(self).update(vars(read_net(text, name, file, self.import_warnings)))
        except ModelError as error:
            raise self._relocated(error) from None
        self._sha256 = sha256

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        try:
            return super().flatten(params, mission, measures)
        except ModelError as error:
            raise self._relocated(error) from None

    def _relocated(self, error: ModelError) -> ModelError:
        entries, untimed = [], []
        for entry in error.faults:
            source = self._sources.get(entry.line) if entry.file == self._file else None
            if source and source.is_untimed:
                untimed.append(source)
            elif source:
                entries.append(source.error_record(entry.file, entry.message, entry.hint))
            elif entry.file == self._file and entry.line == 1:  # an error of the whole net
                # The user cannot edit the generated text, so the only way to give a mission is the option.
                hint = f"give {option('mission')}" if "mission" in entry.message else ""
                entries.append(Fault(entry.file, entry.message, hint=hint))
            else:
                entries.append(entry)
        if untimed:
            names = labels_text([source.label for source in untimed])
            message = f"there is no timing for {names}, so the net cannot run"
            hint = f"convert it to .pn and fill in the rates there, or {untimed[0].value_hint} and any other rates"
            entries.append(Fault(self._file, message, untimed[0].line, untimed[0].column, hint=hint))
        return type(error)(entries)
