"""A statement of C for each PTX instruction. Anything unknown raises, and is never guessed."""

import re

from . import floats

COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
COMPARISONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
# These give the right low bits whatever the width and sign, so they run on uint64.
WRAPPING = {"add": "+", "sub": "-", "mul.lo": "*", "and": "&", "or": "|", "xor": "^"}


def expression(name, kind, width, operands):
    raw = [f"((u64){operand})" for operand in operands]
    typed = [f"(({kind}{width}){operand})" for operand in operands]
    wide = f"({kind}{2 * width})"
    if name in WRAPPING:
        return WRAPPING[name].join(raw)
    match name.split("."):
        case ["mov"]:
            return raw[0]
        case ["neg"]:
            return f"-{raw[0]}"
        case ["not"]:
            return f"~{raw[0]}"
        case ["abs"]:
            return f"{typed[0]} < 0 ? -{raw[0]} : {raw[0]}"
        case ["selp"]:
            return f"{raw[2]} ? {raw[0]} : {raw[1]}"
        case ["min" | "max" as which]:
            return f"{typed[0]} {'<' if which == 'min' else '>'} {typed[1]} ? {raw[0]} : {raw[1]}"
        case ["div" | "rem" as which]:
            return f"{typed[0]} {'/' if which == 'div' else '%'} ({kind}{width})divisor({typed[1]})"
        case ["mad", "lo"]:
            return f"{raw[0]} * {raw[1]} + {raw[2]}"
        case ["mul", "hi"]:
            return f"{wide}{typed[0]} * {typed[1]} >> {width}"
        case ["mul" | "mad", "wide"]:
            return " + ".join([f"{wide}{typed[0]} * {typed[1]}", *raw[2:]])
        case ["shl"]:  # unlike C, PTX clamps the distance
            return f"(u32){raw[1]} >= {width} ? 0 : {raw[0]} << (u32){raw[1]}"
        case ["shr"]:
            return f"{wide}{typed[0]} >> ((u32){raw[1]} >= {width} ? {width} : (u32){raw[1]})"
        case ["shf", "l", "wrap"]:
            return f"({raw[1]} << 32 | {typed[0]}) << ({raw[2]} & 31) >> 32"
        case ["shf", "r", "wrap"]:
            return f"({raw[1]} << 32 | {typed[0]}) >> ({raw[2]} & 31)"
        case ["bfe"] if kind == "u":
            return f"(u64){typed[0]} >> {raw[1]} & low_bits({raw[2]})"
        case ["bfi"]:
            field = f"(low_bits({raw[3]}) << {raw[2]})"
            return f"({raw[1]} & ~{field}) | ({raw[0]} << {raw[2]} & {field})"
        case ["prmt"]:
            return f"permuted({raw[1]} << 32 | {typed[0]}, {raw[2]})"
        case ["popc"]:
            return f"__builtin_popcountll({typed[0]})"
        case ["brev"]:
            return f"reversed({raw[0]}, {width})"
        case ["clz"]:
            return f"{typed[0]} ? __builtin_clzll({typed[0]}) - {64 - width} : {width}"
        case ["bfind", "shiftamt"] if kind == "u":
            return f"{typed[0]} ? __builtin_clzll({typed[0]}) - {64 - width} : -1"
        case ["cvt", target] if re.fullmatch(r"[us]\d+", target):
            return f"({target}){typed[0]}"
        case ["setp", comparison] if comparison in COMPARISONS:
            return COMPARISONS[comparison].join(typed)
    raise NotImplementedError(f"PTX instruction {name}.{kind}{width}")


def _place(space, address, size, access, depth):
    """A pointer to what an instruction touches, once that has been checked."""
    if space in ("param", "local"):
        return f"((u64)({address}))"
    return f"(u64){space}_at(__COUNTER__, {address}, {size}, {access}, {depth})"


_ATOMICS = {"add": "__atomic_fetch_add", "exch": "__atomic_exchange_n"}


def _space_in(parts):
    known = {"ld", "st", "atom", "nc", "volatile", "relaxed", "gpu", "sys", "v2", "v4"}
    spaces = set(parts[:-1]) - known - _ATOMICS.keys()
    if not spaces <= {"global", "shared", "param", "local"}:
        raise NotImplementedError(f"PTX instruction {'.'.join(parts)}")
    return spaces.pop() if spaces else "generic"


def _access(parts, operands, depth):
    """A vector is one access, and must be aligned as a whole."""
    name, kind, space = parts[0], re.sub("[bf]", "u", parts[-1]), _space_in(parts)
    address, values = (operands[1], operands[0]) if name == "ld" else operands
    if name == "st" and space == "param":
        return ""  # only before a call, which traps
    values, access = values.strip("{}").split(","), "READING" if name == "ld" else "WRITING"
    place = _place(space, address[1:-1], len(values) * int(kind[1:]) // 8, access, depth)
    form = "{0} = place[{1}];" if name == "ld" else "place[{1}] = {0};"
    moves = " ".join(form.format(value, k) for k, value in enumerate(values))
    return f"{{ {kind} *place = ({kind} *){place}; {moves} }}"


def _among_threads(parts, operands):
    match parts:
        case ["bar", "warp", "sync"]:
            return f"warp_barrier({operands[0]});"
        case ["bar" | "barrier", "sync"] if len(operands) == 1:
            return "block_barrier(__LINE__);"
        case ["shfl", "sync", "up" | "down" | "bfly" | "idx" as mode, "b32"]:
            target, _, valid = operands[0].partition("|")
            call = f"shuffle({mode.upper()}, {', '.join(operands[1:])}, &ok)"
            return f"{{ u8 ok; {target} = {call}; {valid or '_'} = ok; }}"
        case ["vote", "sync", "ballot" | "any" | "all" as mode, _]:
            target, predicate, lanes = operands
            negated = "!" if mode == "all" else ""
            test = {"ballot": "", "any": "!= 0", "all": "== 0"}[mode]
            return f"{target} = ballot({negated}{predicate}, {lanes}) {test};"
    raise NotImplementedError(f"PTX instruction {'.'.join(parts)}")


def _of_integers(opcode, operands):
    typed = re.fullmatch(r"(.+)\.(?:pred|([bus])(\d+))", opcode)
    if not typed:
        raise NotImplementedError(f"PTX instruction {opcode}")
    name, kind, width = typed[1], "s" if typed[2] == "s" else "u", int(typed[3] or 8)
    target, *sources = operands
    if name == "mov" and target.startswith("{"):
        low, high = target.strip("{}").split(",")
        return f"{low} = {sources[0]}; {high} = {sources[0]} >> {width // 2};"
    if name == "mov" and sources[0].startswith("{"):
        low, high = sources[0].strip("{}").split(",")
        return f"{target} = (u64){high} << {width // 2} | (u{width // 2}){low};"
    value = expression(name, kind, width, sources)
    return f"{target} = ({value}){'' if typed[2] else ' & 1'};"


def statement(opcode, operands, depth=0):
    parts = opcode.split(".")
    name, kind = parts[0], parts[-1]
    if name == "bra":
        return f"goto {operands[0]};"
    if name in ("ret", "exit"):
        return "return;"
    if name in ("trap", "call"):
        return "fail(TRAP);"
    if name in ("ld", "st"):
        return _access(parts, operands, depth)
    if name == "atom" and parts[-2] in _ATOMICS and kind[0] != "f":
        kind = kind.replace("b", "u")
        place = _place(_space_in(parts), operands[1][1:-1], int(kind[1:]) // 8, "ADDING", 0)
        return f"{operands[0]} = {_ATOMICS[parts[-2]]}(({kind} *){place}, {operands[2]}, 0);"
    if name in ("bar", "barrier", "shfl", "vote"):
        return _among_threads(parts, operands)
    if name == "cvta":
        base = "" if "shared" not in parts else "-(u64)shared" if "to" in parts else "+(u64)shared"
        return f"{operands[0]} = {operands[1]}{base};"
    if name == "cvt" and "f" in (kind[0], parts[-2][0]):
        return f"{operands[0]} = {floats.converted(parts, operands[1])};"
    if kind not in ("f32", "f64"):
        return _of_integers(opcode, operands)
    if name in ("mov", "selp"):
        return _of_integers(f"{name}.b{kind[1:]}", operands)
    return f"{operands[0]} = {floats.floating(parts, kind, operands[1:])};"
