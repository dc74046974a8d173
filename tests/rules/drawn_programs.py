"""Short NumPy programs, drawn from the table of rules. A new rule is drawn unasked.

An operand's parameter gets some array. Any other gets a value by its name, or else a small number.
"""

import inspect
import itertools
import linecache
import math
import operator
import re
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from adtool.recording.arrays.array import BINARY_OPERATORS, OTHER_OPERATORS
from adtool.recording.arrays.signatures import signature_of
from adtool.recording.arrays.ufuncs import rule_for
from adtool.recording.rebinding import meet_modules
from adtool.recording.registry import RULES, UFUNC_METHODS

INPUTS = 48
CONSTANTS = np.round(np.random.default_rng(0).normal(size=INPUTS), 2)
SHAPES = [(), (0,), (1,), *[(3,), (4,), (2, 3), (3, 3)] * 3, (3, 1), (0, 3), (2, 2, 2), (2, 3, 3)]
AXES = ["0", "1", "-1", "0", "-1", "None", "(0, 1)", "(1, 0)", "2"]
NEW_SHAPES = ["-1", "(3,)", "(3, -1)", "(2, 3)", "(3, 3)", "(2, 3, 3)", "(1, -1)", "()"]
INDICES = ["0", "-1", "[1, 0, 0]", "[0]", "np.array([[1], [0]])", "np.array([2, 0])", "[]", "9"]
FLAGS = ["True", "False"]
SMALL = ["0", "1", "2", "-1", "3"]
# A leading `$` names a method of Drawing.
BY_NAME = {
    "axis": AXES,
    "axes": [*AXES, "([0], [0])", "([0, 1], [1, 0])"],
    "shape newshape new_shape window_shape reps": NEW_SHAPES,
    "order": ["'C'", "'F'", "'K'", "'A'"],
    "dtype": ["None", "float", "float", "int", "bool", "np.int8", "np.float32"],
    "casting": ["'unsafe'", "'same_kind'", "'safe'"],
    "keepdims endpoint retstep increasing equal_nan rowvar bias upper stable wrap": FLAGS,
    "return_sign include_initial copy subok sparse writeable optimize": FLAGS,
    "returned overwrite_input": FLAGS,
    "mode": ["'full'", "'same'", "'valid'", "'wrap'", "'clip'", "'edge'", "'reflect'"],
    "kind": ["None", "'stable'"],
    "side": ["'left'", "'right'"],
    "method": ["'linear'"],
    "indexing": ["'xy'", "'ij'"],
    "ord": ["None", "1", "2", "-1", "3", "0", "np.inf", "-np.inf", "'fro'"],
    "q": ["0.5", "[0, 0.3, 1]", "0.9"],
    "indices ind obj": [*INDICES, "$whole_numbers"],
    "indices_or_sections": ["1", "2", "3", "[1, 2]"],
    "pad_width": ["1", "(2, 0)", "0"],
    "repeats shift": ["2", "0", "[1, 0, 2]"],
    "num N minlength": ["0", "1", "4"],
    "rtol atol": ["0.5", "1e-9", "$scalar"],
    "nan posinf neginf": ["1.5"],
    "like device": ["None"],
    "where mask condition": ["$mask"],
    "out": ["$operand"],
    "initial dx left constant_values value": ["$scalar", "$scalar", "$operand"],
    "xp bins": ["$ascending"],
    "arrays tup choices choicelist": ["$operands"],
    "condlist": ["$masks"],
    "funclist": ["[np.sin, 2.5]", "[lambda t: t * x[0], np.abs, 1]", "[lambda t: t - t.sum()]"],
    "func1d": ["np.sum", "np.cumsum", "lambda r: r[0] > 0", "lambda r: np.outer(r, r)"],
    "rcond": ["None", "1e-9"],
    "UPLO": ["'L'", "'U'"],
    "to": ["float", "int"],
}
BY_NAME = {name: values for names, values in BY_NAME.items() for name in names.split()}
# Where one name means something else, or the function expects more of its argument.
EXCEPTIONS = {
    "searchsorted.a": ["$ascending"],
    "digitize.right": FLAGS,
    "choose.a": ["$whole_numbers"],
    "bincount.x": ["$whole_numbers"],
    **dict.fromkeys(["cholesky.a", "eig.a", "eigvals.a"], ("$definite",)),
    "qr.mode": ["'reduced'", "'r'", "'complete'"],
    # LAPACK does not return from an infinity.
    **dict.fromkeys(["svd.a", "pinv.a", "lstsq.a", "polyfit.x", "polyfit.w"], ("$bounded",)),
    "roots.p": ["$ascending"],
    "fromiter.iter": ["$ascending"],
    "einsum.operands": ["$subscripts"],
    "take_along_axis.indices": ["$whole_numbers"],
    "put_along_axis.indices": ["$whole_numbers"],
    "gradient.varargs": ["$scalar", "$ascending"],
    "view.dtype": ["np.ndarray"],
    "reshape.others": NEW_SHAPES,
    "as_strided.x": ["x[4:40]"],
    "as_strided.shape": ["(2, 3)"],
    "as_strided.strides": ["(8, 8)", "(32, 8)", "(0, 16)"],
    # NumPy 2.4 itself crashes on an `out` with too few axes.
    **dict.fromkeys(["cumsum.out", "cumprod.out", "cumulative_sum.out"], ("$room",)),
    "choose.out": ["$room"],  # and here it writes beside an `out` that is not contiguous
}
OPERAND_NAMES = {"a", "x", "arr", "fill_value"}  # for the rules that take a call whole
KEYS = [
    *("0", "-1", "1, 2", "()", "...", "None", "1:", "::-1", ":, 0", "..., ::2", "[0, 0, 1]", "1.0"),
    *("[1, 0], [0, 2]", ":, [2, 0]", "$mask", "$whole_numbers", "$scalar", "$operand", "7"),
]
SYMBOLS = ["+", "-", "*", "/", "//", "%", "**", "@", "&", "|", "^", "<<", ">>"]
assert len(SYMBOLS) == len(BINARY_OPERATORS)
SYNTAX = [
    *(f"r = {{}} {symbol} {{}}" for symbol in [*SYMBOLS, "<", "<=", "==", "!=", ">", ">="]),
    *(f"r = {{}}; r {symbol}= {{}}" for symbol in SYMBOLS),
    *(f"r = operator.{name}({{}})" for name in OTHER_OPERATORS if OTHER_OPERATORS[name].nin == 1),
    *("r = {}[KEY]", "r = {}; r[KEY] = {}", "r = {}; r[KEY] += {}", "r = divmod({}, {})"),
    *(
        "r = np.add(0 * x[0], {}).flat[KEY]",
        "r = np.add(0 * x[0], {}); r.flat[KEY] = {}",
        "r = {}; r.flat = {}",
        "r = list({}.flat)",
    ),
    *("r = {}.T", "r = {}.mT", "r = {}.real", "r = {}.imag", "r = {}.item(0)", "r = list({})"),
    *("r = np.ravel({}).tolist()", "r = bool({})", "r = int({})", "r = {} in {}", "r = sum({})"),
    *("r = round({})", "r = round({}, 1)", "r = math.floor({})", "r = math.exp({})"),
    "r = np.array({}, object); r.T[...] *= 2; r = np.array(r, float)",
    *(
        "r = np.array({}, float); r.resize((2, 2), refcheck=False)",
        "r = max({}, {})",
        "r = min(np.ravel({}), default=1) * 1.0",
    ),
]
PATHS = {
    "numpy": "np",
    "numpy.linalg": "np.linalg",
    "scipy.special._logsumexp": "special",
    "numpy.lib.stride_tricks": "np.lib.stride_tricks",
}
meet_modules()
UFUNCS = {
    f"{prefix}.{name}": ufunc
    for prefix, module in (("np", np), ("special", special))
    for name, ufunc in vars(module).items()
    if isinstance(ufunc, np.ufunc) and name == ufunc.__name__ and rule_for(ufunc)
}
FUNCTIONS = {
    f".{f.__name__}" if hasattr(f, "__objclass__") else f"{PATHS[f.__module__]}.{f.__name__}": f
    for f, rule in RULES.items()
    if not isinstance(f, np.ufunc) and getattr(f, "__module__", "numpy") in PATHS
}
SUBJECTS = [*sorted(FUNCTIONS), *UFUNCS, *SYNTAX]


def first_of(result):
    """What the next step may work on."""
    result = result[0] if isinstance(result, tuple | list) and result else result
    return 1.5 if result is None or isinstance(result, str | np.dtype | type) else result


def model_of(lines):
    """It hands each step's variables to `look`, and returns them all."""
    body = "".join(f"    {line}\n    look(locals())\n" for line in lines)
    text = f"def model(x, look):\n    C = CONSTANTS.copy()\n{body}    return locals()"
    names = {"np": np, "special": special, "operator": operator, "math": math, "__name__": "drawn"}
    linecache.cache["<drawn>"] = (len(text), None, text.splitlines(True), "<drawn>")
    exec(
        compile(text, "<drawn>", "exec"),
        names := names | {"CONSTANTS": CONSTANTS, "first_of": first_of},
    )
    return names["model"]


@dataclass
class Drawing:
    """One program in the making."""

    rng: object
    shape: tuple
    lines: list = field(default_factory=list)
    results: list = field(default_factory=list)

    def value(self, choices):
        choice = self.rng.choice(choices)
        return getattr(self, choice[1:])() if choice[0] == "$" else choice

    def named(self, expression):
        self.lines.append(f"v{len(self.lines)} = {expression}")
        return f"v{len(self.lines) - 1}"

    def elements(self, source, shape):
        """In some order in memory."""
        size, layout = math.prod(shape), self.rng.choice("CCCFSRB") if shape else "C"
        first = self.rng.randrange(INPUTS - 2 * size)
        if layout == "B":
            return f"np.broadcast_to({self.elements(source, shape[1:])}, {shape})"
        step = 2 if layout == "S" else 1
        run = f"{source}[{first}:{first + step * size}:{step}]"
        if layout == "F":
            return f"{run}.reshape({shape[::-1]}).T"
        return f"{run}.reshape({shape})" + "[::-1]" * (layout == "R")

    def operand_shape(self):
        shapes = [self.shape] * 6 + [self.shape[1:], self.shape[::-1], (), self.rng.choice(SHAPES)]
        return self.rng.choice(shapes)

    def operand(self, may_be_list=True):
        if self.results and self.rng.random() < 0.5:
            return self.rng.choice(self.results)
        shape = self.operand_shape()
        if not shape and self.rng.random() < 0.7:
            return self.scalar()
        active, plain = self.elements("x", shape), self.elements("C", shape)
        forms = [
            *[active, f"({active} * 1.5)", f"{active}.copy('K')"] * 3,
            *[f"({active} > 0)", f"np.where({active} > 0, 2, -1)"],
            *[plain, f"np.array({plain})", f"({plain} > 0)", f"({plain} * 3).astype(int)"],
            f"np.where({plain} > 0, {active}, 0.0)",
        ]
        forms += [f"{active}.tolist()"] * may_be_list
        forms += [f"{plain}.astype(np.float32)"] * (bool(shape) and self.rarely())
        return self.named(self.rng.choice(forms))

    def is_plain(self, name):
        """Or may be: an empty result holds nothing active."""
        line = self.lines[int(name[1:])]
        is_empty = re.search(r"\(0,|, 0\)\)", line)
        return name in self.results or is_empty or not re.search(r"x\[|x\.|array\(", line)

    def rarely(self):
        return self.rng.random() < 0.3

    def scalar(self):
        k = self.rng.randrange(INPUTS)
        forms = ["x[{}]", "x.item({})"] * 3 + ["x[{}] > 0", "x.item({}) > 0", "round(x[{}])"]
        return self.named(self.rng.choice([*forms, "(x[:{}] > 0).sum()", "2", "0.5"]).format(k))

    def mask(self):
        return self.named(f"{self.elements(self.rng.choice('xxC'), self.operand_shape())} > 0")

    def masks(self):
        return f"[{self.mask()}, {self.mask()}]" if self.rng.random() < 0.7 else f"[{self.mask()}]"

    def whole_numbers(self):
        return self.named(
            f"np.where({self.elements(self.rng.choice('xxC'), self.operand_shape())} > 0, 1, 0)"
        )

    def operands(self):
        return f"[{', '.join(self.operand() for _ in range(self.rng.choice([1, 2, 2, 3])))}]"

    def ascending(self):
        steps = self.elements(self.rng.choice("xC"), self.shape[-1:] or (3,))
        return self.named(f"np.cumsum(np.nan_to_num(np.cos({steps})) + 1.1) - 3")

    def bounded(self):
        return self.named(f"np.clip({self.operand()}, -9, 9)")

    def room(self):
        return f"np.zeros({self.shape or 1})"

    def definite(self):
        factor = self.named(self.elements("x", self.rng.choice([(3, 3), (2, 2, 2), (1, 1)])))
        return self.named(f"{factor} @ {factor}.mT + np.eye({factor}.shape[-1])")

    def subscripts(self):
        # NumPy 2.4 gives an empty matrix a diagonal, from the memory beside it.
        draw = self.rng.sample if 0 in self.shape else self.rng.choices
        terms = ["".join(draw("ijk", k=len(self.shape))) for _ in range(3)]
        terms = [self.rng.choice([term, term, f"...{term[1:]}"]) for term in terms]
        terms = terms[: self.rng.randint(1, 3)]
        wanted = self.rng.choice(["", "", "->", "->i", "->ji", "->...i"])
        return ", ".join([repr(",".join(terms) + wanted), *(self.operand() for _ in terms)])

    def argument(self, function, name):
        rule = RULES[function]
        is_operand = name in rule.roles or (rule.direct and name in OPERAND_NAMES)
        choices = EXCEPTIONS.get(f"{function.__name__}.{name}") or BY_NAME.get(name)
        return self.value(choices or (["$operand"] if is_operand else SMALL + FLAGS))

    def call(self, subject):
        function = FUNCTIONS[subject]
        positional, keywords, required = parameters_of(function)
        count = self.rng.choice([required] * 3 + [self.rng.randint(required, len(positional))])
        by_position = self.rng.choice([count] * 3 + [self.rng.randint(subject[0] == ".", count)])
        arguments = []
        for name in positional[:by_position]:
            repeats = self.rng.choice([1, 1, 2]) if name[0] == "*" else 1
            arguments += [self.argument(function, name.lstrip("*")) for _ in range(repeats)]
        optional = [name for name in [*positional[count:], *keywords] if self.rng.random() < 0.25]
        named = [name for name in [*positional[by_position:count], *optional] if name[0] != "*"]
        self.rng.shuffle(named)
        arguments += [f"{name}={self.argument(function, name)}" for name in named]
        if subject[0] == ".":
            if self.is_plain(arguments[0]) or 0 in self.shape:  # its methods hand nothing over
                arguments[0] = self.named(self.elements("x", self.shape))
            subject = arguments.pop(0) + subject
        return f"r = {subject}({', '.join(arguments)})" + "; r[...] = 1" * ("empty" in subject)

    def ufunc_call(self, subject):
        ufunc = UFUNCS[subject]
        methods = [""] * 4 + [f".{m}" for m in UFUNC_METHODS if rule_for(ufunc, m)]
        method = self.rng.choice(methods) if ufunc.nin == 2 or self.rarely() else ""
        count = 1 if method in (".reduce", ".accumulate") else ufunc.nin
        # SciPy's hypergeometric functions do not return from an infinity.
        arguments = [
            self.bounded() if "special.hyp" in subject else self.operand() for _ in range(count)
        ]
        if method == ".at":
            arguments[0] = self.named(f"{self.elements('x', self.shape)}.copy('K')")
            key = self.value(BY_NAME["indices"])
            # NumPy 2.4 reads past a vector that it should spread over a matrix of indices.
            arguments.insert(
                1, f"np.ravel({key})" if len(self.shape) == 1 and key[0] == "v" else key
            )
            return f"r = {subject}.at({', '.join(arguments)})"
        options = {".reduce": "axis keepdims initial where", ".accumulate": "axis"}
        names = options.get(method, "order casting").split()
        named = [name for name in [*names, "dtype", "out"] if self.rng.random() < 0.2]
        # With `where`, SciPy 1.17's own ufuncs write outside their arrays.
        may_mask = "out" in named and not method and subject.startswith("np.")
        named += ["where"] * (may_mask and self.rng.random() < 0.5)
        choices = BY_NAME | ({"out": ["$room"]} if method == ".accumulate" else {})
        if "where" in named and not method:  # NumPy spoils an `out` that overlaps and needs a cast
            choices["out"] = [f"{self.elements('x', self.shape)}.copy('K')", "$room"]
        arguments += [f"{name}={self.value(choices[name])}" for name in named]
        return f"r = {subject}{method}({', '.join(arguments)})"

    def step(self, subject):
        if subject in SYNTAX:
            operands = [self.operand(may_be_list=False) for _ in range(subject.count("{}"))]
            line = subject.format(*operands)
            line = line.replace("KEY", self.value(KEYS)) if "KEY" in line else line
        else:
            line = self.ufunc_call(subject) if subject in UFUNCS else self.call(subject)
        self.lines.append(line)
        self.results.append(self.named("first_of(r)"))

    def write_through_an_alias(self):
        names = [line.partition(" ")[0] for line in self.lines if line[0] == "v"]
        name = self.rng.choice(names + self.results * 3)
        alias = self.rng.choice([name, f"{name}.reshape(-1)", f"{name}.T[::2]", f"{name}.ravel()"])
        change = self.rng.choice(["w *= x[1]", "w[..., :1] = x[2]", "w[...] = 0", "w += w * w"])
        self.lines.append(f"w = {alias}; {change}")


def parameters_of(function):
    """Those that may be positional, the other ones, and how many are required."""
    positional = list(signature_of(function).positional)
    if hasattr(function, "__objclass__"):
        twin = getattr(np, function.__name__, None)
        positional = ["a", "axis", "kind"] if function.__name__ == "sort" else positional
        required = {"fill": 2, "astype": 2, "swapaxes": 2, "reshape": 2, "repeat": 2}
        if function.__name__ in required or twin not in RULES:
            return positional, [], required.get(function.__name__, 1)
        return positional, [], min(max(parameters_of(twin)[2], 1), len(positional))
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return positional, [], min(len(positional), 2 - (function.__name__[0] in "abce"))
    keywords = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    keywords += ["constant_values"] * (function is np.pad)
    required = sum(p.default is p.empty and p.kind < p.KEYWORD_ONLY for p in parameters)
    if function in (np.where, np.clip, np.lib.stride_tricks.as_strided):
        required = 3
    return positional, keywords, required - (function in (np.piecewise, np.apply_along_axis))


def runs(lines, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model_of(lines)(x.copy(), lambda variables: None)
        except Exception:
            return False
    return True


def draw_program(rng, subject):
    """Its lines and its point. Most steps are drawn until NumPy takes them."""
    x = np.array([rng.gauss(0, 1) for _ in range(INPUTS)])
    if rng.random() < 0.15:  # masks are empty or full, so that a wrong rule may agree by chance
        x = np.abs(x) * rng.choice([-1, 1])
    if rng.random() < 0.15:
        x[rng.sample(range(INPUTS), 8)] = rng.choices([np.nan, np.nan, np.inf, -np.inf, 0.0], k=8)
    steps = [lambda drawing: drawing.step(subject)]
    steps += [lambda drawing: drawing.step(rng.choice(SUBJECTS))] * (rng.random() < 0.3)
    steps += [Drawing.write_through_an_alias] * (rng.random() < 0.6)
    drawing = Drawing(rng, ())
    for step, is_first in zip(
        steps, itertools.chain([True], itertools.repeat(False)), strict=False
    ):
        for _ in range(1 if rng.random() < 0.1 else 200 if is_first else 10):
            shape = rng.choice(SHAPES) if is_first else drawing.shape
            trial = Drawing(rng, shape, drawing.lines.copy(), drawing.results.copy())
            step(trial)
            if runs(trial.lines, x):
                break
        else:
            return trial.lines, x
        drawing = trial
    return drawing.lines, x
