"""A safety function as its author wrote it: in a file, or in Python."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from petrisim import display
from petrisim.errors import OptionError, short_traceback, with_hint
from petrisim.files import SourceFile
from petrisim.language.source import Source
from petrisim.language.writer import number_text
from petrisim.model.flat.net import FlatNet, Quantity
from petrisim.model.net import Net, text_hash
from petrisim.model.quantities import read_mapping
from petrisim.safety.spec import values
from petrisim.safety.spec.contents import contents_of
from petrisim.safety.spec.description import Description
from petrisim.safety.spec.keys import NAMED
from petrisim.safety.spec.layout import Place, Table
from petrisim.safety.spec.paths import Address, address_of, addresses, toml_value, with_settings
from petrisim.safety.spec.sheet import Sheet
from petrisim.safety.spec.toml_file import inline, toml_text
from petrisim.safety.spec.validation import describe
from petrisim.safety.translation.function_net import flat_net_of, net_of

Settings = Mapping[str, Any]
_KEPT_NUMBERS = 250_000  # in the descriptions that are kept, since a study asks for each case several times
_UNITS: dict[object, str] = {
    values.time: " h",
    values.period: " h",
    values.life: " h",
    values.rate: " /h",
    values.factor: "",
    values.fraction: "",
    values.money: "",
    values.level: "",
}


class SafetyFunction(display.ShownInNotebook):
    """A safety function, from the `keys` of its file:

        SafetyFunction(mission="10 y", group=[
            {"name": "valves", "vote": "1oo2", "lambda_du": "2100 FIT", "beta": "10%", "mttr": "8 h",
             "test": [{"interval": "1 y"}]},
        ])

    It can be used in place of a net. Its parameters are paths: `params={"valves.test[1].interval": "2 y"}`.
    """

    @short_traceback
    def __init__(self, **keys: Any) -> None:
        if "function" in keys:
            raise OptionError("SafetyFunction describes one function; give verify a list of them, or load a register")
        table = Table(toml_value(keys), Place(Source("SafetyFunction", "")))
        contents = contents_of(table, "function", None)
        self._start(next(iter(contents.sheets), Sheet(replace(table, content={}), "function")))
        self.describe()

    def _start(self, sheet: Sheet) -> None:
        self._sheet = sheet.expanded()
        self._described: dict[object, Description] = {}
        self._addresses: dict[str, Address] = {}

    @property
    def name(self) -> str:
        """The value of the key `name`. By default it is the name of the file, without its extension."""
        name = self._sheet.top.content.get("name")
        return " ".join(name.split()) if isinstance(name, str) else self._sheet.default_name

    @property
    def file(self) -> str:
        """The file that it was read from. This is for internal use."""
        return self._sheet.top.place.source.file

    @property
    def files(self) -> list[SourceFile]:
        """Its own file, and then those that it includes. This is for internal use."""
        return [
            SourceFile(self.file, self._sheet.top.place.source.text or self.to_text()),
            *self._sheet.library.files,
        ]

    def to_text(self) -> str:
        """The function as the text of a `.toml` file. If it has a file to itself, the comments are kept."""
        sheet = self._sheet
        if sheet.top.place.source.text and not sheet.label and not sheet.library.files:
            return sheet.top.place.source.text
        used = {kind: {entry.name: entry.table.content for entry in sheet.used(kind)} for kind in NAMED}
        name = {"name": self.name} if sheet.label else {}
        return toml_text({**name, **sheet.top.content, **{kind: named for kind, named in used.items() if named}})

    @short_traceback
    def to_net(self, params: Settings | None = None, mission: Quantity | None = None) -> Net:
        """Translates the function into a Petri net, which has comments and its own named parameters.

        Args:
            params: New values of keys, by path, as in `{"valves.beta": "5%"}`.
            mission: A new mission time, such as `"15 y"`.
        """
        return net_of(self.describe(params, mission))

    def describe(self, params: Settings | None = None, mission: Quantity | None = None) -> Description:
        """Checks the function with these settings, and fills in its defaults. The result is for internal use."""
        settings = read_mapping(params, "params") | ({} if mission is None else {"mission": mission})
        request = repr([(path, toml_value(value)) for path, value in settings.items()])
        if (found := self._described.get(request)) is None:
            found, known = describe(*with_settings(self._sheet, settings)), self._described
            self._described = known = known if len(known) * len(found.numbers) < _KEPT_NUMBERS else {}
            known[request] = found
        return found

    def _address(self, path: str) -> Address:
        if isinstance(path, str) and path in self._addresses:
            return self._addresses[path]
        found = address_of(self._sheet, path)
        return self._addresses.setdefault(path, found)

    def flatten(
        self,
        params: Settings | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        """The flat net of the function with these settings. The result is for internal use."""
        description = self.describe(params, mission)
        flat = flat_net_of(description, measures)
        return replace(flat, sha256=self.digest(params), parameters=description.numbers)

    def digest(self, params: Settings | None = None) -> str:
        """A hash of all its files, and of the settings that are not numbers, since a result records only numbers."""
        found = {self._address(path): value for path, value in read_mapping(params, "params").items()}
        others = sorted(f"{a.path}={toml_value(value)}" for a, value in found.items() if a.read not in _UNITS)
        own, *included = (file.text for file in self.files)
        label = [self.name] if self._sheet.label else []
        return text_hash("\n".join([own, *map(text_hash, included), *label, *others]))

    # The methods below are used by studies, which vary the keys.

    def paths(self) -> list[str]:
        """Every path that `params` can set, in the file or not. A key with a value per channel also takes `[i]`."""
        return list(addresses(self._sheet))

    def path(self, path: str) -> str:
        """The canonical spelling of a path. An unknown path raises `OptionError`, which suggests a similar one."""
        return self._address(path).path

    def plain_value(self, path: str, value: Any) -> Any:
        """A setting for a table of results: a number in hours or as a fraction, 0 or 1 for a Boolean, or else text."""
        address = self._address(path)
        if address.read not in (*_UNITS, values.boolean) or not isinstance(toml_value(value), str | int | float):
            return value.strip() if isinstance(value, str) else inline(toml_value(value))
        try:
            return value if str(value).lstrip().startswith("[") else float(address.read(value))
        except values.BadValueError as error:
            raise OptionError(with_hint(f"{address.path} {error.message}", error.hint)) from None

    def setting(self, path: str, number: float) -> str:
        """A computed number as a value for `params`. It gets its unit, because a bare 24 may be refused as unclear."""
        return number_text(number) + _UNITS.get(self._address(path).read, "")

    def is_quantity(self, path: str) -> bool:
        """Whether the key takes any number in a range, unlike a vote, a level or a Boolean."""
        return (read := self._address(path).read) in _UNITS and read is not values.level

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_described": {}, "_addresses": {}}

    def __repr__(self) -> str:
        return f"<SafetyFunction {self.name}>"


def from_sheet(sheet: Sheet) -> SafetyFunction:
    function = SafetyFunction.__new__(SafetyFunction)
    function._start(sheet)
    return function
