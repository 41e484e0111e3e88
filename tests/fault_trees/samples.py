"""Short ways to write a tree."""

from pytest import approx

import petrisim

T = "<system-mission-time/>"


def floats(*values):
    return "".join(value if isinstance(value, str) else f'<float value="{value!r}"/>' for value in values)


def tag(name, /, *parts, **attributes):
    return f"<{name}{''.join(f' {key}={value!r}' for key, value in attributes.items())}>{floats(*parts)}</{name}>"


def refs(names):
    return "".join(f'<event name="{name}"/>' for name in names.split())


def gate(name, kind, inputs, **attributes):
    return tag("define-gate", tag(kind, refs(inputs), **attributes), name=name)


def event(name, *expression):
    return tag("define-basic-event", *expression, name=name)


def parameter(name, *expression, **attributes):
    return tag("define-parameter", *expression, name=name, **attributes)


def read(name):
    return f'<parameter name="{name}"/>'


def model(*definitions):
    """The first definition is on line 2."""
    return "\n".join(['<opsa-mef><define-fault-tree name="t">', *definitions, "</define-fault-tree></opsa-mef>\n"])


def single(expression, *definitions):
    return model(gate("top", "or", "a"), event("a", expression), *definitions)


def saved(folder, text, name=None):
    path = folder / (name or ("tree.xml" if text.lstrip().startswith("<") else "tree.dft"))
    path.write_text(text, encoding="utf-8")
    return path


def loaded(folder, text, **options):
    return petrisim.load(saved(folder, text), **options)


def values(result):
    return {name: found.estimate for name, found in result.measures.items()}


def solved(folder, text, mission=1000, **options):
    return values(petrisim.solve(loaded(folder, text), mission=mission, **options))


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_simulates(tree, expected, mission=1000, histories=40_000, **options):
    result = petrisim.simulate(tree, mission=mission, seed=1, histories=histories, workers=1, **options)
    for name, value in expected.items():
        found = result[name]
        # With few events the standard error is itself uncertain, so the one of a count with the true mean counts too.
        error = max(found.std_error, (abs(value) * (1 / mission if name == "W" else 1) / histories) ** 0.5)
        assert found.estimate == approx(value, abs=4.5 * error + 1e-12), name
    return result
