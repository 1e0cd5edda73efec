"""PTX to C, one statement for each instruction. Anything unknown raises, and is never guessed."""

import re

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
        case ["mov"] | ["cvta", "global"] | ["cvta", "to", "global"]:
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


def statement(opcode, operands, depth=0):
    if opcode in ("bra", "bra.uni"):
        return f"goto {operands[0]};"
    if opcode in ("ret", "exit"):
        return "return;"
    if opcode == "trap":
        return "fail(TRAP);"
    typed = re.fullmatch(r"(.+)\.(?:pred|([bus])(\d+))", opcode)
    if not typed:
        raise NotImplementedError(f"PTX instruction {opcode}")
    name, kind, width = typed[1], "s" if typed[2] == "s" else "u", int(typed[3] or 8)
    target, *sources = operands
    if opcode == "mov.b64" and target.startswith("{"):
        low, high = target.strip("{}").split(",")
        return f"{low} = {sources[0]}; {high} = {sources[0]} >> 32;"
    if opcode == "mov.b64" and sources[0].startswith("{"):
        low, high = sources[0].strip("{}").split(",")
        return f"{target} = (u64){high} << 32 | (u32){low};"
    if name == "ld.param":
        number = re.fullmatch(r"\[\w+_param_(\d+)\]", sources[0])[1]
        return f"{target} = ({kind}{width})parameters[{number}];"
    memory = f"*({kind}{width} *)checked"
    if name in ("ld", "ld.global", "ld.global.nc"):
        return f"{target} = {memory}({sources[0][1:-1]}, {width // 8}, 0, {depth});"
    if name in ("st", "st.global"):
        return f"{memory}({target[1:-1]}, {width // 8}, 1, 0) = {sources[0]};"
    if re.fullmatch(r"atom(\.relaxed\.(gpu|sys))?(\.global)?\.add", name):
        place = f"({kind}{width} *)checked({sources[0][1:-1]}, {width // 8}, ADDING, 0)"
        return f"{target} = __atomic_fetch_add({place}, {sources[1]}, __ATOMIC_RELAXED);"
    value = expression(name, kind, width, sources)
    return f"{target} = ({value}){'' if typed[2] else ' & 1'};"


def declaration(line):
    found = re.fullmatch(r"\.reg \.(?:pred|[bus](\d+)) (\w+)(?:<(\d+)>)?", line)
    if not found:
        raise NotImplementedError(f"PTX directive {line}")
    width, prefix, count = found.groups()
    names = [f"{prefix}{k}" for k in range(int(count))] if count else [prefix]
    return f"u{width or 8} {', '.join(names)};"


def issue_slots(opcode):
    """A card has 32-bit arithmetic, and reads parameters and registers' halves as operands."""
    name, wide = opcode.partition(".")[0], opcode.endswith("64")
    if opcode.startswith("ld.param") or name in ("mov", "cvt", "cvta"):
        return 0
    if name in ("ld", "st"):
        return 1
    return {"mul": (1, 3), "mad": (1, 3), "div": (20, 60), "rem": (20, 60)}.get(name, (1, 2))[wide]


class LoadDepths:
    """Within a basic block: how many loads must finish, one after another, before this one can."""

    def __init__(self):
        self.of_register, self.after_store, self.deepest = {}, 0, 0

    def __call__(self, opcode, operands):
        names = [re.findall(r"[a-z]+\d+", each) for each in operands]
        depth = max(
            (self.of_register.get(name, 0) for each in names[1:] for name in each), default=0
        )
        if opcode.startswith("st"):
            self.after_store = self.deepest
            return 0
        if opcode.startswith("ld") and not opcode.startswith("ld.param"):
            self.deepest = max(self.deepest, depth := max(depth, self.after_store) + 1)
        self.of_register |= dict.fromkeys(names[0] if names else (), depth)
        return min(depth, 63)


def kernel_in_c(ptx):
    text = re.sub(r"//.*", "", ptx)
    text = text[text.index(".entry") :]
    body = text[text.index("{") + 1 : text.index("\n}")]
    body = body.replace("%nctaid.y", "1")
    body = re.sub(r"%(\w+)\.x", r"\1_x", body).replace("%", "").replace("$", "")
    lines = ["static void kernel(const u64 *parameters, u32 tid_x, u32 ctaid_x, u32 ntid_x) {"]
    lines.append("u64 _;")
    depths = LoadDepths()
    for piece in re.finditer(r"\s*(?:([{}]|\w+:)|([^;]+);)", body):
        if piece[1]:
            lines.append(piece[1] + ";")
            if piece[1].endswith(":"):
                depths = LoadDepths()
                lines.append("waited = missed = 0;")
            continue
        line = " ".join(piece[2].split())
        if line.startswith(".pragma"):
            continue
        if line.startswith("."):
            lines.append(declaration(line))
            continue
        guard, opcode, rest = re.fullmatch(r"(?:@(\S+) )?(\S+)(.*)", line).groups()
        operands = re.findall(r"\{[^}]*\}|[^,]+", rest.replace(" ", ""))
        code = statement(opcode, operands, depths(opcode, operands))
        counted = "" if opcode.startswith("ld.param") else "report.instructions++; "
        counted += f"cost.issued += {issue_slots(opcode)}; "
        if opcode.startswith("bra"):
            depths, counted = LoadDepths(), counted + "waited = missed = 0; "
        lines.append(counted + (f"if ({guard}) {{ {code} }}" if guard else code))
    return "\n".join([*lines, "}"])
