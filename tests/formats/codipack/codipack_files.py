"""Small files in CoDiPack's formats, written by hand."""

import struct

import numpy as np

# y = 2 * sin(a) * p - b with the passive value p = 3, at a = 0.5 and b = 4.
ACTIVE, CONSTANT = "codi::ActiveType<Tape<double, int> >", "codi::ConstantExpression<double, Plain>"
VALUE, GRADIENT = 6 * np.sin(0.5) - 4, [6 * np.cos(0.5), -1]
JACOBIAN = """|  RHS Jacobian Values |
7  255  []
8  255  []
9  1  [ 7 ]  [ 2.5e+00 ]
10  2  [ 9  8 ]  [ 2e0  -1 ]"""


def header(version, sine="Sin"):
    def node(name, *operands):
        if version == 3:
            return f"codi::ComputeExpression<double, codi::Operation{name}, {', '.join(operands)}>"
        kind = "Unary" if len(operands) == 1 else "Binary"
        return f"codi::{kind}Expression<double, {', '.join(operands)}, codi::Operation{name}>"

    types = [
        node("Multiply", CONSTANT, node(sine, ACTIVE)),
        node("Substract", node("Multiply", ACTIVE, ACTIVE), ACTIVE),
    ]
    types = [f"codi::AssignStatement<{ACTIVE}, {t} >" if version == 3 else t for t in types]
    return "".join(
        f"evalHandles[{k}] = createHandle<Impl, Impl, {t}>();\n" for k, t in enumerate(types)
    )


def write_primal(folder, version, linear, binary, *, number="d", preaccumulated=False):
    first = 2 * np.sin(0.5)
    t, y = (302, 303) if linear else (300, 300)
    rows = [(300, 0.5), (301, 4.0)] if linear else []
    rows += [
        (t, first if linear else 0.5, [300], [], [2.0], 0),
        (y, VALUE if linear else first, [t, 0, 301], [3.0], [], 1),
    ]

    types = header(version).replace(
        "Tape<double", "Types<float" if number == "f" else "Tape<double"
    )
    if preaccumulated:
        rows[-2] = (*rows[-2][:2], [300], [2 * np.cos(0.5)], [], 2)
        types += (
            f"evalHandles[2] = createHandle<{'Impl, JacobianExpression<1>' * (version == 2)}>();"
        )

    def spell(code, *items, brackets=True):
        code = code.replace("d", number)
        if binary:
            return struct.pack(f"<{len(items)}{code}", *items)
        text = " ".join(map(str, items))
        return f" [ {text} ] ".encode() if brackets else f" {text} ".encode()

    def row(lhs, value, rhs=None, passives=(), constants=(), key=0):
        parts = [spell("B", 1, brackets=False)] if version == 3 else []
        parts += [spell("i", lhs, brackets=version == 3), spell("d", value, brackets=version == 3)]
        if rhs is None:
            return b"".join([*parts, spell("B", 255, brackets=False), spell("Q", key)])
        parts += [
            spell("B", len(passives), len(rhs), brackets=False),
            spell("i", *rhs),
            spell("d", *passives),
        ]
        return b"".join(
            [
                *parts,
                spell("B", len(constants), brackets=False),
                spell("d", *constants),
                spell("Q", key),
            ]
        )

    suffix = ".dat" if binary else ".txt"
    (folder / f"t{suffix}").write_bytes((b"" if binary else b"\n").join(row(*r) for r in rows))
    io = (
        struct.pack("<Q2iQ3i", 2, 300, 301, 2, y, 0, 303)
        if binary
        else f"2 Inputs = 300 301\n2 Outputs = {y} 0\nLargest Index = 303".encode()
    )
    (folder / f"tIO{suffix}").write_bytes(io)
    finals = (
        struct.pack(f"<Qi{number}i{number}", 999, 300, VALUE, 301, 4)
        if binary
        else f"999\n300 {VALUE}\n301 4".encode()
    )
    (folder / f"tPrimals{suffix}").write_bytes(finals)
    (folder / "t.hpp").write_text(types)
    return folder / f"t{suffix}"
