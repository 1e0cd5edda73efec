"""PTX's floating-point instructions, for CuPy's kernels and the tables'. Registers hold bits."""

ARITHMETIC = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
ORDERED = {"eq": "==", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
OPPOSITE = {"neu": "==", "geu": "<", "gtu": "<=", "leu": ">", "ltu": ">="}
ROUNDING = {"rzi": "trunc", "rni": "rint", "rmi": "floor", "rpi": "ceil"}


def read(kind, operand):
    return f"to_{kind}({operand})" if kind[0] == "f" else f"(({kind.replace('b', 'u')}){operand})"


def write(kind, value):
    return f"from_{kind}({value})" if kind[0] == "f" else f"({kind.replace('b', 'u')})({value})"


def floating(parts, kind, sources):
    a, b, c = [*(read(kind, each) for each in sources), None, None][:3]
    name = parts[0]
    if name == "setp":
        test = parts[1]
        if test in ORDERED:
            return f"{a} {ORDERED[test]} {b}"
        if test in OPPOSITE:
            return f"!({a} {OPPOSITE[test]} {b})"
        either = f"({a} < {b} || {a} > {b})"
        return {
            "ne": either,
            "equ": f"!{either}",
            "nan": f"{a} != {a} || {b} != {b}",
            "num": f"{a} == {a} && {b} == {b}",
        }[test]
    if name in ARITHMETIC:
        return write(kind, f"{a} {ARITHMETIC[name]} {b}")
    suffix = "f" * (kind == "f32")
    known = {
        "fma": f"fma{suffix}({a}, {b}, {c})",
        "neg": f"-{a}",
        "abs": f"fabs({a})",
        "min": f"fmin({a}, {b})",
        "max": f"fmax({a}, {b})",
        "sqrt": f"sqrt{suffix}({a})",
        "rcp": f"1 / {a}",
    }
    if name not in known:
        raise NotImplementedError(f"PTX instruction {'.'.join(parts)}")
    return write(kind, known[name])


def converted(parts, source):
    value = read(parts[-1], source)
    return write(parts[-2], f"{ROUNDING[parts[1]]}({value})" if parts[1] in ROUNDING else value)
