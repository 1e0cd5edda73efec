"""The host's share of a GPU job, on the stand-in driver with kernel execution turned off."""

from .common import Data, Section, Target, at_most, in_new_process, seconds

_START = """
from tests.standin import driver, streams
H = nd.read({path!r})
"""
_JOB = """
draw = functools.partial(nd.sample, H, 1000, model="joint", backend="cuda")
nd.sample(H, model="joint", backend="cuda")  # calibrates
draw(steps=1)
driver.executing = False
streams.log.clear()
print(typical({"job": draw}, 6)["job"], sum(each.name == "launch" for each in streams.log) / 6)
"""
_FIRST_LAUNCH = """
import os
def leave(operation):
    if operation.name == "launch" and "cupy" not in operation.subject:
        print(int("nudhy_gpu._backends.cuda_compiler" in sys.modules), 0, flush=True)
        os._exit(0)
    return False
streams.note = leave
nd.sample(H, 1000, model="joint", backend="cuda")
"""
# Release 0.1.0 made 338 launches for this job, which the stand-in put at 0.7 ms each or more.
_RELEASED_SECONDS = 338 * 0.7e-3


def run(data: Data) -> Section:
    start = _START.format(path=str(data.path("iaf1260b")))
    host, launches, _ = in_new_process(start + _JOB)
    compiled = []
    wall = seconds(lambda: compiled.extend(in_new_process(start + _FIRST_LAUNCH)))
    text = f"""## Host time

1,000 `joint` samples of iaf1260b take the host {1e3 * host:.0f} ms, with {launches:.0f} launches and the copy back.
A second process reaches its first launch in {wall:.1f} s, and compiles \
{"again" if compiled[0] else "nothing"}."""
    return Section(
        text,
        [
            at_most("host time against 0.1.0's launches alone", 0.25, host / _RELEASED_SECONDS),
            Target(
                "a second process's first launch",
                "3 s",
                f"{wall:.1f} s",
                wall < 3 and not compiled[0],
            ),
        ],
    )
