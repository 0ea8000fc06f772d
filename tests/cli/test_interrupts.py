"""Ctrl-C at awkward moments of a command."""

import sys

import pytest
from testkit.commands import CASES, spawn

# Runs a command, and sends itself Ctrl-C in some way when a module is first imported.
PROGRAM = """
import runpy, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
module, way = sys.argv.pop(1), sys.argv.pop(1)

def plainly():
    signal.raise_signal(signal.SIGINT)

def as_another_error():
    try:
        plainly()
    except KeyboardInterrupt:
        raise ImportError("as an extension module does") from None

def in_a_finalizer():
    type("Doomed", (), {"__del__": lambda self: plainly()})()
    time.sleep(60)

class Finder:
    def find_spec(self, name, *_):
        if name == module:
            globals()[way]()

sys.meta_path.insert(0, Finder())
runpy.run_module("wbpr_bench", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["click", "numpy"])
@pytest.mark.parametrize("way", ["plainly", "as_another_error", "in_a_finalizer"])
def test_an_early_interrupt_gets_one_line(tmp_path, module, way):
    program = [sys.executable, "-P", "-c", PROGRAM, module, way]
    ended = spawn(tmp_path, "solve", CASES / "stranded-excess.max", program=program)
    assert ended.status == 130 and ended.err.strip().startswith("error: interrupted"), ended.err
