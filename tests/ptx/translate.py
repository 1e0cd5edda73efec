"""A PTX entry as a C function, for the runtime beside this file."""

import re
from typing import NamedTuple

from .costs import LoadDepths, issue_slots, timing
from .instructions import statement


class Entry(NamedTuple):
    parameters: list[tuple[str, int]]  # each one's name and bytes
    body: str
    shared: dict[str, int]  # where each variable starts
    static_bytes: int  # of shared memory, which a launch's own follows


def entry_in(ptx, name=r"\w+"):
    text = re.sub(r"//.*|\.loc\s.*|\.file\s.*", "", ptx)
    entry = text[re.search(rf"\.entry {name}\(", text).start() :]
    head, body = entry[: entry.index("{")], entry[entry.index("{") + 1 : entry.index("\n}")]
    declared = re.findall(r"\.[busf](\d+) (?:\.\w+ (?:\d+ )?)*(\w+_param_\d+)(?:\[(\d+)\])?", head)
    parameters = [(own, int(bits) // 8 * int(count or 1)) for bits, own, count in declared]
    variables = re.findall(r"\.shared\s+\.align \d+ \.[busf](\d+) (\w+)(\[\d*\])?;", text)
    shared, used = {}, 0
    for bits, variable, count in sorted(variables, key=lambda each: each[2] == "[]"):
        if variable in body:
            shared[variable] = used = -(-used // 16) * 16
            used += 0 if count == "[]" else int(bits) // 8 * int(count.strip("[]") or 1)
    return Entry(parameters, body, shared, used)


def _in_c_names(entry):
    """The body, with C's spelling of its constants, parameters and special registers."""
    body = re.sub(r"\b0[fdFD]([0-9A-Fa-f]{8,16})\b", r"0x\1ull", entry.body)
    numbers = {name: k for k, (name, _) in enumerate(entry.parameters)}
    body = re.sub(
        r"\w+_param_\d+", lambda m: f"PARAMETER({numbers[m[0]]})" if m[0] in numbers else m[0], body
    )
    body = re.sub(r"%(n?tid|n?ctaid)\.([xyz])", lambda m: f"at->{m[1]}.{m[2]}", body)
    body = body.replace("%laneid", "lane()").replace("WARP_SZ", "32")
    return re.sub(r"%(?=\w)", "", body).replace("$", "")


def _declaration(line, registers, timed):
    if found := re.fullmatch(r"\.reg \.(?:pred|[busf](\d+)) (\w+)(?:<(\d+)>)?", line):
        width, prefix, count = found.groups()
        names = [f"{prefix}{k}" for k in range(int(count))] if count else [prefix]
        registers.update(names)
        clocks = "".join(f"u64 ready_{name} = 0; " for name in names) if timed else ""
        return f"u{width or 8} {', '.join(names)}; {clocks}"
    if found := re.fullmatch(r"\.local \.align \d+ \.b8 (\w+)\[(\d+)\]", line):
        return f"u128 {found[1]}_[{found[2]} / 16 + 1]; u64 {found[1]} = (u64){found[1]}_;"
    if line.startswith((".pragma", ".shared", ".param")):
        return ""
    raise NotImplementedError(f"PTX directive {line}")


def kernel_in_c(entry, timed=False):
    """If `timed`, it keeps each thread's clock."""
    lines = ["static void kernel(void **parameters, const Place *at) { u64 _;"]
    lines += [f"u64 {variable} = {start};" for variable, start in entry.shared.items()]
    depths, registers = LoadDepths(), set()
    new_basic_block = "stop_hoisting(); " if timed else "waited = missed = 0; "
    for piece in re.finditer(r"\s*(?:([{}]|\w+:)|([^;]+);)", _in_c_names(entry)):
        if piece[1]:
            lines.append(piece[1] + ";")
            if piece[1].endswith(":"):
                depths = LoadDepths()
                lines.append(new_basic_block)
            continue
        line = " ".join(piece[2].split())
        if line.startswith("."):
            lines.append(_declaration(line, registers, timed))
            continue
        guard, opcode, rest = re.fullmatch(r"(?:@(\S+) )?(\S+)(.*)", line).groups()
        operands = re.findall(r"\{[^}]*\}|[^,]+", rest.replace(" ", ""))
        code = statement(opcode, operands, depths(opcode, operands))
        if timed:
            before, after = timing(opcode, operands, registers)
        else:
            before, after = f"cost.issued += {issue_slots(opcode)}; ", ""
        if not opcode.startswith("ld.param"):
            before += "report.instructions++; "
        if opcode.startswith("bra"):
            depths, before = LoadDepths(), before + new_basic_block
        lines.append(before + (f"if ({guard}) {{ {code} {after} }}" if guard else code + after))
    cooperates = bool(re.search(r"\b(bar|barrier|shfl|vote)\.", entry.body))
    facts = f"const int cooperates = {cooperates:d}, static_bytes = {entry.static_bytes};"
    return "\n".join([*lines, "}", facts])
