"""Random fault trees as plain data, and their texts. `scripts/check_trees.py` gives them to SCRAM and Storm too."""

import random
from typing import NamedTuple

MISSION = 1000.0
COHERENT = ("and", "or", "or", "atleast")
IN_SCRAM = (*COHERENT, *COHERENT, "not", "nand", "nor", "xor")
EVERY_GATE = (*IN_SCRAM, "iff", "imply", "cardinality")


class Static(NamedTuple):
    gates: dict  # name: (kind, inputs, least, most); g0 is the top, and a gate reads only later ones
    events: dict  # name: (tag, arguments)
    houses: dict


def random_law(draw: random.Random, tags):
    rate, mu, interval = 10 ** draw.uniform(-4, -2.7), 10 ** draw.uniform(-2, -0.7), draw.choice([250, 400, 500])
    first, tag = draw.choice([0, 100, interval]), draw.choice(tags)
    if tag == "eleven":
        test = [draw.choice([0, 0.1]), draw.choice([10, 50]), draw.randrange(2), draw.choice([1, 0.7])]
        return "periodic-test", [rate, 3 * rate, mu, interval, first, *test, draw.choice([0, 0.2])]
    return {
        "float": ("float", [round(draw.uniform(0.01, 0.4), 3)]),
        "exponential": ("exponential", [rate]),
        "GLM": ("GLM", [draw.choice([0, 0.1]), rate, draw.choice([0, mu, mu])]),
        "Weibull": ("Weibull", [1 / rate, draw.choice([0.7, 1.5, 3]), draw.choice([0, 300])]),
        "four": ("periodic-test", [rate, interval, first]),
        "five": ("periodic-test", [rate, mu, interval, first]),
    }[tag]


def static_tree(draw: random.Random, events: int, gates: int, kinds, tags=("float",), houses: int = 0) -> Static:
    leaves = [*(f"e{i}" for i in range(events)), *(f"h{i}" for i in range(houses))]
    made, unused = {}, draw.sample(leaves, len(leaves))
    for number in reversed(range(gates)):
        kind = draw.choice(kinds)
        size = {"not": 1, "iff": 2, "imply": 2, "xor": 2 if "iff" not in kinds else 3}.get(kind) or draw.randint(2, 4)
        size += kind == "atleast"
        inputs = {}
        while len(inputs) < min(size, len(leaves)):
            is_new = unused and draw.random() < 0.7
            inputs[unused.pop(draw.choice([0, -1])) if is_new else draw.choice([*leaves, *made])] = None
        least = draw.randint(2, len(inputs) - 1) if kind == "atleast" else draw.randint(0, 1)
        made[f"g{number}"] = kind, list(inputs), least, draw.randint(least, len(inputs))
        unused.append(f"g{number}")
    kept, reached = {}, {"g0"}
    for name, gate in reversed(made.items()):
        if name in reached:
            kept[name] = gate
            reached.update(gate[1])
    laws = {name: random_law(draw, tags) for name in leaves[:events] if name in reached}
    return Static(kept, laws, {name: draw.random() < 0.5 for name in leaves[events:] if name in reached})


def expression(tag, arguments):
    numbers = "".join(f'<float value="{value!r}"/>' for value in arguments)
    return numbers if tag == "float" else f"<{tag}>{numbers}<system-mission-time/></{tag}>"


def open_psa(tree: Static) -> str:
    lines = ['<opsa-mef><define-fault-tree name="random">']
    for name, (kind, inputs, least, most) in tree.gates.items():
        bounds = {"atleast": f' min="{least}"', "cardinality": f' min="{least}" max="{most}"'}.get(kind, "")
        references = "".join(f'<event name="{each}"/>' for each in inputs)
        lines.append(f'<define-gate name="{name}"><{kind}{bounds}>{references}</{kind}></define-gate>')
    for name, law in tree.events.items():
        lines.append(f'<define-basic-event name="{name}">{expression(*law)}</define-basic-event>')
    for name, value in tree.houses.items():
        lines.append(f'<define-house-event name="{name}"><constant value="{str(value).lower()}"/></define-house-event>')
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>\n"])


class Dynamic(NamedTuple):
    gates: dict  # name: (kind, inputs); a gate reads only earlier ones, and the last is the top
    events: dict  # name: (rate, dormancy)
    others: dict  # name: (kind, inputs), for fdep, pdep=P, seq and mutex


def dynamic_tree(draw: random.Random) -> Dynamic:
    gates, events, others = {}, {}, {}

    def event():
        events[name := f"e{len(events)}"] = round(10 ** draw.uniform(-3.5, -2.6), 6), draw.choice([0, 0.3, 1])
        return name

    def gate(kind, inputs):
        gates[name := f"g{len(gates)}"] = kind, inputs
        return name

    def unit():
        if len(events) > 4 or draw.random() < 0.7:
            return event()
        return gate(draw.choice(["and", "or", "pand", "wsp"]), [event(), event()])

    shared = [unit() for _ in range(draw.choice([0, 1, 1, 2]))]
    unused = []
    for _ in range(draw.choice([0, 1, 2, 2])):
        spares = [each for each in shared if draw.random() < 0.8] or [unit()]
        unused.append(gate("wsp", [unit(), *draw.sample(spares, len(spares))]))
    unused += [event() for _ in range(max(draw.randint(1, 4) - len(events) // 4, 2 - len(unused)))]
    free = list(unused)
    while len(unused) > 1:
        inputs = [unused.pop(draw.randrange(len(unused))) for _ in range(min(len(unused), draw.randint(2, 3)))]
        inputs = list(dict.fromkeys([*inputs, *draw.sample(free, draw.random() < 0.4)]))
        kind = draw.choice(["and", "or", "or", "pand", "por", f"2of{len(inputs)}"])
        unused.append(gate(kind, draw.sample(inputs, len(inputs))))
        free.append(unused[-1])
    inside = [name for name in events if any(name in inputs for _, inputs in gates.values())]
    for number in range(draw.choice([0, 1, 1, 2])):
        kind = draw.choice(["fdep", "fdep", "pdep=0.4", "seq", "mutex"])
        if kind in ("seq", "mutex"):
            others[f"d{number}"] = kind, draw.sample(inside if draw.random() < 0.6 else free, 2)
        else:
            trigger = draw.choice([event(), *free[:-1]])
            dependents = [name for name in draw.sample(inside, draw.randint(1, 2)) if name != trigger]
            others |= {f"d{number}": (kind, [trigger, *dependents])} if dependents else {}
    tree = Dynamic(gates, events, others)
    used = below(tree, [top_of(tree), *(name for _, inputs in others.values() for name in inputs)])
    return Dynamic(
        {n: g for n, g in gates.items() if n in used}, {n: e for n, e in events.items() if n in used}, others
    )


def top_of(tree: Dynamic) -> str:
    return list(tree.gates)[-1]


def below(tree: Dynamic, names, through_spares=True) -> set:
    found = set(names)
    for name, (kind, inputs) in reversed(tree.gates.items()):
        if name in found and (through_spares or kind != "wsp"):
            found.update(inputs)
    return found


def galileo(tree: Dynamic) -> str:
    lines = [f'toplevel "{top_of(tree)}";']
    for name, (kind, inputs) in {**tree.gates, **tree.others}.items():
        lines.append(f'"{name}" {kind} ' + " ".join(f'"{each}"' for each in inputs) + ";")
    lines += [f'"{name}" lambda={rate} dorm={dormancy};' for name, (rate, dormancy) in tree.events.items()]
    return "\n".join([*lines, ""])
