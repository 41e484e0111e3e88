"""Makes the JSON Schema of a data sheet from the table of keys. `python -m petrisim.safety.spec.schema` saves it.

It checks the names of keys and the kinds of their values. Units, and rules that involve several keys, are left to
validation.py.
"""

import json
from pathlib import Path
from typing import Any

from petrisim import limits
from petrisim.safety.spec import keys, values

Schema = dict[str, Any]
SCHEMA_FILE = Path(__file__).with_name("schema.json")

_TEXT: Schema = {"type": "string"}


def _list(item: Schema, most: int | None = None) -> Schema:
    return {"type": "array", "items": item, **({"maxItems": most} if most else {})}


def _either(*shapes: Schema) -> Schema:
    return {"anyOf": list(shapes)}


def _quantity(*examples: str, **bounds: float) -> Schema:
    return {"type": ["number", "string"], "minimum": 0, **bounds, "examples": list(examples)}


def _named(item: Schema) -> Schema:
    return {"type": "object", "additionalProperties": item}


def _of(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


_FRACTION, _NAMES = _quantity("10%", maximum=1), _either(_TEXT, _list(_TEXT))
_LEVEL = _either({"enum": [1, 2, 3, 4]}, {"type": "string", "pattern": "^ *([Ss][Ii][Ll])? *[1-4] *$"})
_SHAPES: dict[object, Schema] = {
    values.name: _TEXT,
    values.text: _TEXT,
    values.remark: {"type": ["string", "number", "array"]},
    values.time: _quantity("8 h", "1 d"),
    values.period: _quantity("1 y", "3 mo"),
    values.life: _quantity("10 y"),
    values.rate: _quantity("500 FIT", "0.1 /y", maximum=1),
    values.fraction: _FRACTION,
    values.factor: {"type": ["number", "string"], "minimum": 1},
    values.money: {"type": ["number", "string"], "minimum": 0},
    values.boolean: {"type": "boolean"},
    values.level: _LEVEL,
    values.capability: _either(
        {"enum": [1, 2, 3, 4, values.PRIOR_USE]}, {"type": "string", "pattern": "^[SsCcIiLl -]*[1-4]$"}
    ),
    values.vote: {"type": "string", "pattern": "^[0-9]+ *[oO]{2} *[0-9]+[dD]?$", "examples": ["1oo2", "2oo3", "1oo2D"]},
    values.cut_sets: _list(_list({"type": "integer", "minimum": 1, "maximum": limits.CHANNELS})),
    values.device_names: _NAMES,
    values.device_lists: _list(_list(_TEXT), limits.CHANNELS),
    values.group_names: _list(_TEXT),
    values.coverages: _named(_FRACTION),
}


def _table(known: keys.Keys, **inner: Schema) -> Schema:
    properties = {}
    for name, key in known.items():
        shape = {"enum": list(key.read.choices)} if isinstance(key.read, values.OneOf) else _SHAPES[key.read]
        shape = _either(shape, _list(shape, limits.CHANNELS)) if keys.is_per_channel(known, name) else shape
        properties[name] = {"description": key.meaning, **shape}
    return {"type": "object", "properties": properties | inner, "additionalProperties": False}


def schema() -> Schema:
    def several(name: str, meaning: str) -> Schema:
        # A single table is allowed too. With "anyOf" for it, an editor would mark the whole list for one wrong key.
        return {"description": meaning, "type": ["array", "object"], "items": _of(name)}

    tests = several("test", "The tests of the group.")
    of_function = {
        "group": several("group", "The groups of channels, from the sensors to the final elements."),
        "demand": {"description": "The demands on the function.", **_table(keys.DEMAND)},
        "common_cause": several("common_cause", "Common causes between groups."),
        "defaults": {
            "description": "Keys for each group in which they may stand.",
            **_table(keys.DEFAULTS, test=tests),
        },
        "about": {"description": "Any keys, with text for the report.", "type": "object"},
    }
    of_file = {
        "include": {"description": "TOML, CSV or xlsx files with devices and shared groups.", **_NAMES},
        "device": {"description": "The devices, by name.", **_named(_table(keys.DEVICE))},
        "shared": {"description": "Groups for functions to use, by name.", **_named(_table(keys.SHARED, test=tests))},
        "function": several("function", "The functions of a register."),
    }
    references = {name: _of(name + "_key") for name in of_function}
    definitions = {
        "function": _table(keys.FUNCTION, **references),
        "group": _table(keys.GROUP, test=tests),
        "test": _table(keys.TEST) | {"required": ["interval"]},
        "common_cause": _table(keys.COMMON_CAUSE) | {"required": ["groups"]},
        **{f"{name}_key": shape for name, shape in of_function.items()},
    }
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "petrisim: safety functions and devices"}
    return header | _table(keys.FUNCTION, **references, **of_file) | {"definitions": definitions}


def schema_text() -> str:
    return json.dumps(schema(), indent=1) + "\n"


if __name__ == "__main__":
    SCHEMA_FILE.write_text(schema_text(), encoding="utf-8")
