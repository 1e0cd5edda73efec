"""The maps of the kernels, and the labels on them, are true."""

import re
import tomllib

import pytest
from nudhy_gpu.kernels.base.on_gpu import ON_GPU
from nudhy_gpu.kernels.base.primitives import PORTABLE

from nudhy_gpu import kernels
from nudhy_gpu._chains.methods import PLANS

from ..helpers import ROOT
from .inventory import KERNELS, KERNELS_IN_C, KERNELS_ON_GPU, MODULES


def place_of(kernel):
    module = kernel.__module__.removeprefix("nudhy_gpu.kernels.")
    return f"{module.replace('.', '/')}.py {kernel.__name__}"


def map_in_the_package():
    found = re.findall(
        r"^ +kernel +(\S+\.(?:py|cu)): (\w+).*\n(?:.*\n)*? +devices +(.*)", kernels.__doc__, re.M
    )
    return {f"{path} {name}": devices for path, name, devices in found}


def map_in_the_manual():
    page = (ROOT / "docs/architecture.md").read_text()
    found = re.findall(
        r"^\|.*\| `(\w+)` in `(\S+\.(?:py|cu))` \|.*\| ([CG]PU[\w ]*) \|$", page, re.M
    )
    return {f"{path} {name}": devices for name, path, devices in found}


def test_both_maps_name_the_same_kernels_with_their_own_devices():
    listed = map_in_the_package()
    runs_on = {place_of(each): "CPU and GPU" if each in PORTABLE else "CPU" for each in KERNELS}
    runs_on |= {f"{each.source} {each.name}": "GPU" for each in KERNELS_IN_C}
    assert listed == map_in_the_manual() and len(listed) >= len(PLANS)
    assert listed.items() <= runs_on.items() and "GPU" in listed.values()


def sources_in_c():
    folder = ROOT / "kernels"
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*.cu*")}


def test_every_kernel_in_c_is_declared_and_in_the_manual():
    entry = r'extern "C" __global__ void (?:__launch_bounds__\(.*\)\s+)?(\w+)\('
    found = {
        (path, name) for path, text in sources_in_c().items() for name in re.findall(entry, text)
    }
    assert found == {(each.source, each.name) for each in KERNELS_IN_C}
    page = (ROOT / "docs/architecture.md").read_text()
    assert all(re.search(f"`{name}`.* \\| `{path}`", page) for path, name in found)


def test_structs_have_the_fields_of_their_named_tuples():
    text = "".join(sources_in_c().values())
    parameters = " ".join(re.findall(r"\w+\(i64 first_block, ([^)]*)\) {", text))
    names = set(re.findall(r"[A-Z]\w+", parameters))
    for name in names:
        (kind,) = {vars(module)[name] for module in MODULES if name in vars(module)}
        fields = re.search(rf"struct {name} {{\n(.*?)\n(}};|\n)", text, re.S)[1]
        assert tuple(re.findall(r"(\w+)[,;]", fields)) == kind._fields
    assert len(names) >= 10


def test_every_portable_function_is_run_by_a_gpu():
    reached, waiting = set(), [*KERNELS_ON_GPU]
    while waiting:
        reached.add(function := waiting.pop())
        own = ON_GPU.get(function, function)
        callees = (own.__globals__.get(name) for name in own.__code__.co_names)
        waiting += [f for f in callees if callable(f) and f in {*PORTABLE, *ON_GPU} - reached]
    assert [function.__name__ for function in PORTABLE if function not in reached] == []


def test_no_two_kernels_share_a_name():
    """Their compiled code is cached by name."""
    assert len({kernel.__name__ for kernel in KERNELS}) == len(KERNELS) > 70


@pytest.mark.parametrize(("folder", "prefix"), [("nudhy_gpu", ""), ("kernels", "nudhy_gpu.")])
def test_every_folder_is_installed(folder, prefix):
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "packages"
    ]
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / folder).rglob("*.py")}
    assert folders and {prefix + ".".join(each.parts) for each in folders} <= {*packages}
