"""What the translator adds to each instruction, so that a launch can be projected."""

import re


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


def timing(opcode, operands, registers):
    """C that moves a thread's clock past one instruction of a block kernel: see block_profile.c.

    `ready_r` is when the loads that register r depends on have arrived.
    """
    name = opcode.partition(".")[0]
    named = [[each for each in re.findall(r"\w+", one) if each in registers] for one in operands]
    has_result = name not in ("st", "bra", "bar", "barrier") and bool(named)
    sources = [register for each in named[has_result:] for register in each]
    code = "ready = 0; " + "".join(f"ready = later(ready, ready_{each}); " for each in sources)
    if slots := issue_slots(opcode):
        code += f"issue({slots}, ready); "
    results = [f"ready_{each} = " for each in named[0]] if has_result else []
    is_load = name == "ld" and not opcode.startswith("ld.param")
    return code, "".join(results) + ("arrival;" if is_load else "ready;")
