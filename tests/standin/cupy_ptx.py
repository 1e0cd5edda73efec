"""CuPy's kernels need more PTX than `tests/ptx` knows: struct parameters, floats, shared and local
memory, barriers and shuffles. Integer instructions still go to the project's translator."""

import re

from ..ptx.translate import statement as integer_statement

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
        "rcp": f"1 / {a}",
    }
    return write(kind, known[name])


def statement(opcode, operands):
    parts = opcode.split(".")
    name, kind = parts[0], parts[-1]
    if name in ("ld", "st"):
        place, values = (operands[1], operands[0]) if name == "ld" else operands
        address, kind = place[1:-1], re.sub("[bf]", "u", kind)
        if parts[1] == "param" and name == "st":
            return ""  # only before a call, which traps
        size, code = int(kind[1:]) // 8, ""
        for k, value in enumerate(values.strip("{}").split(",")):
            at = f"(u64)({address}) + {k * size}"
            at = (
                f"shared + (u32)({at})"
                if "shared" in parts
                else f"checked({at}, {size})"
                if "global" in parts
                else at
            )
            memory = f"*(volatile {kind} *)({at})"
            code += f"{value} = {memory};" if name == "ld" else f"{memory} = {value};"
        return code
    if name in ("bar", "barrier"):
        return f"wait_for({'WARP' if 'warp' in parts else 'BLOCK'});"
    if name == "shfl":
        target, _, valid = operands[0].partition("|")
        mode = ["up", "down", "bfly", "idx"].index(parts[2])
        call = f"shuffle({mode}, {', '.join(operands[1:4])}, &ok)"
        return f"{{ u8 ok; {target} = {call}; {valid or '_'} = ok; }}"
    if name == "call":
        return "fail();"
    if name == "cvta":
        base = "" if "shared" not in parts else "-(u64)shared" if "to" in parts else "+(u64)shared"
        return f"{operands[0]} = {operands[1]}{base};"
    if name == "cvt" and "f" in (kind[0], parts[-2][0]):
        value = read(kind, operands[1])
        value = f"{ROUNDING[parts[1]]}({value})" if parts[1] in ROUNDING else value
        return f"{operands[0]} = {write(parts[-2], value)};"
    if kind in ("f32", "f64"):
        if name in ("mov", "selp"):
            return integer_statement(f"{name}.b{kind[1:]}", operands)
        return f"{operands[0]} = {floating(parts, kind, operands[1:])};"
    return integer_statement(opcode, operands)


def kernel_in_c(ptx, name):
    text = re.sub(r"//.*|\.loc\s.*|\.file\s.*", "", ptx)
    text = re.sub(r"\b0[fdFD]([0-9A-Fa-f]{8,16})\b", r"0x\1ull", text)
    entry = text[text.index(f".entry {name}(") :]
    head, body = entry[: entry.index("{")], entry[entry.index("{") + 1 : entry.index("\n}")]
    lines = ["static void kernel(void **parameters, const Place *at) { u64 _;"]
    for k, parameter in enumerate(re.findall(r"\w+_param_\d+", head)):
        lines.append(f"u64 {parameter} = (u64)parameters[{k}];")
    used = 0
    for variable, size in re.findall(r"\.shared\s+\.align \d+ \.\w+ (\w+)(?:\[(\d*)\])?;", text):
        lines.append(f"u64 {variable} = {used};")
        used += (int(size or 16384) + 15) // 16 * 16
    body = re.sub(r"%(n?tid|n?ctaid)\.([xyz])", lambda m: f"at->{m[1]}[{'xyz'.index(m[2])}]", body)
    body = body.replace("%laneid", "(me % 32)").replace("WARP_SZ", "32")
    body = re.sub(r"%(?=\w)", "", body).replace("$", "")
    for piece in re.finditer(r"\s*(?:([{}]|\w+:)|([^;]+);)", body):
        line = piece[1] or " ".join(piece[2].split())
        if piece[1]:
            lines.append(line + ";")
        elif found := re.fullmatch(r"\.reg \.(?:pred|[busf](\d+)) (\w+)(?:<(\d+)>)?", line):
            names = [f"{found[2]}{k}" for k in range(int(found[3]))] if found[3] else [found[2]]
            lines.append(f"u{found[1] or 8} {', '.join(names)};")
        elif found := re.fullmatch(r"\.local \.align \d+ \.b8 (\w+)\[(\d+)\]", line):
            lines.append(f"u64 {found[1]}_[{found[2]} / 8 + 1], {found[1]} = (u64){found[1]}_;")
        elif not line.startswith((".pragma", ".shared", ".param")):
            guard, opcode, rest = re.fullmatch(r"(?:@(\S+) )?(\S+)(.*)", line).groups()
            code = statement(opcode, re.findall(r"\{[^}]*\}|[^,]+", rest.replace(" ", "")))
            lines.append(f"if ({guard}) {{ {code} }}" if guard else code)
    cooperative = int("wait_for(" in "".join(lines) or "shuffle(" in "".join(lines))
    return "\n".join([*lines, "}", f"static int cooperative(void) {{ return {cooperative}; }}"])
