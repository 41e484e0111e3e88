import inspect
import re

import pytest

from scripts import write_api
from tests.test_public_surface import FORMULAS, signature


def callables():
    """Each name, with what has the arguments and what has their docstring."""
    formulas = {
        f"{module.__name__}.{name}": getattr(module, name) for module, names in FORMULAS.items() for name in names
    }
    for name, thing in (write_api.public() | formulas).items():
        if not inspect.isclass(thing) or thing.__name__ in write_api.BUILT_BY_USERS:
            yield pytest.param(thing, id=name)
        if inspect.isclass(thing):
            methods = {key: member for key, member in write_api.members(thing).items() if callable(member)}
            yield from (pytest.param(method, id=f"{name}.{key}") for key, method in methods.items())


@pytest.mark.parametrize("function", list(callables()))
def test_every_argument_is_explained(function):
    """Under `Args`, or by name in the sentence of a short docstring."""
    text, arguments = inspect.getdoc(function), set(signature(function).parameters)
    assert text
    if "Args:" in text:
        assert set(re.findall(r"(?m)^    (\w+): \S", text.partition("Args:")[2])) == arguments
    else:
        assert arguments <= set(re.findall(r"`(\w+)`", text))


def test_the_page_is_current():
    assert write_api.PAGE.read_text(encoding="utf-8") == write_api.page(), "run python scripts/write_api.py"
