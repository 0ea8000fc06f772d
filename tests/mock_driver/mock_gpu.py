"""A CUDA driver for CuPy whose memory is the host's, and whose launches go to the executor.

The kernels are really compiled, and CuPy looks up their names. A millisecond here is 10,000 steps.
"""

import ctypes
import fcntl
import os
import sys
import time
import traceback
from ctypes import c_float, c_int, c_size_t, c_ssize_t, c_uint, c_void_p, py_object
from dataclasses import replace
from pathlib import Path

import numpy as np
from mock_settings import ATTRIBUTES, SETTINGS, UUID

THREADS_PER_MULTIPROCESSOR = 1536
HOST_TO_DEVICE, DEVICE_TO_HOST = 1, 2

allocations = {}
modules = [None]
sources = {}  # Of each cubin.
functions = [None]
events = [None]
steps = 0
current = 0  # The index of the GPU.
owners = {}  # The GPU of each allocation.
context = None
has_context = False
# For tests that run inside the mocked process.
downloaded = 0  # Bytes.
streams = [None]
trace = []  # ("launch", stream, kernel), ("wait", stream, the stream waited for), ("fill", bytes).
recorded_on = {}


def in_context(function):
    """The first such call makes the process's context. `exclusive` names a file that lists the
    processes which have made one, and lets only one of them live at a time.
    """

    def call(*arguments):
        global context, has_context
        has_context = True
        if SETTINGS["exclusive"] and context is None:
            context = os.open(SETTINGS["exclusive"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
            fcntl.flock(context, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.write(context, f"{sys.argv[0].rpartition('/')[2]}\n".encode())
        return function(*arguments)

    return call


def properties(_):
    """CuPy reads the uuid as a C string."""
    return {"name": SETTINGS["name"].encode(), "uuid": UUID.partition(b"\0")[0]}


def malloc(size):
    block = np.full(size + 256, 0xAB, np.uint8)  # Fresh device memory is not zero.
    address = block.ctypes.data + -block.ctypes.data % 256
    allocations[address], owners[address] = (block, size), current
    return address


def set_device(index):
    global current
    assert 0 <= index < SETTINGS["devices"]
    current = index


def owner(address):
    return next(owners[a] for a, (_, size) in allocations.items() if a <= address <= a + size)


def pointer_attributes(address):
    from cupy_backends.cuda.api.runtime import PointerAttributes

    return PointerAttributes(owner(address), address, 0, 2)


def memset(address, value, size):
    assert on_device(address, size)
    trace.append(("fill", size))
    ctypes.memset(address, value, size)


def on_device(address, size):
    return any(a <= address and address + size <= a + n for a, (_, n) in allocations.items())


def memcpy(target, source, size, kind, *_):
    global downloaded
    downloaded += size * (kind == DEVICE_TO_HOST)
    assert size == 0 or on_device({HOST_TO_DEVICE: target, DEVICE_TO_HOST: source}[kind], size)
    ctypes.memmove(target, source, size)


def load_module(cubin):
    assert cubin.startswith(b"\x7fELF")
    modules.append(cubin)
    return len(modules) - 1


def find_function(module, name):
    assert b".text.%s\0" % name.encode() in modules[module], f"no kernel {name} was compiled"
    functions.append((sources[modules[module]], name))
    return len(functions) - 1


def static_shared_bytes(attribute, function):
    from wbpr_bench.devices.sim import loading

    source, name = functions[function]
    assert attribute == 1
    return loading.load(source).kernel(name).static_shared_bytes


def occupancy(function, threads, shared_bytes):
    """A query takes a millisecond, so that one between a kernel's events would show."""
    global steps
    steps += 10_000
    return THREADS_PER_MULTIPROCESSOR // threads


def translated(packed, exposed):
    """The parameter's bytes, with each aligned word that points into an allocation made an address
    of the executor's."""
    from wbpr_bench.devices.sim import memory

    words = np.frombuffer(packed, "u8", len(packed) // 8).copy()
    for place, address in enumerate(words.tolist()):
        start = next((a for a, (_, n) in allocations.items() if a <= address < a + n), None)
        if start is not None:
            assert owners[start] == current
            block, size = allocations[start]
            if start not in exposed:
                exposed[start] = memory.expose(block[start - block.ctypes.data :][:size])
            words[place] = exposed[start].address + address - start
    return np.frombuffer(words.tobytes() + packed[words.nbytes :], np.uint8)


def launch(function, blocks, gy, gz, threads, by, bz, shared_bytes, stream, parameters):
    from wbpr_bench.devices.sim import Sim, loading

    global steps
    source, kernel = functions[function]
    trace.append(("launch", stream, kernel))
    while kernel == SETTINGS["hangs"]:
        time.sleep(1)
    if SETTINGS["edited"] and source.file == SETTINGS["edited"][1]:
        source = replace(source, library=Path(SETTINGS["edited"][0]))
    sizes, exposed = [size for _, size in loading.load(source).kernel(kernel).code.parameters], {}
    places = (c_void_p * len(sizes)).from_address(parameters)
    arguments = [translated(packed, exposed) for packed in map(ctypes.string_at, places, sizes)]
    device = Sim()
    device.load(source, [kernel])
    counts = device.run(kernel, (blocks, gy, gz), (threads, by, bz), arguments, shared_bytes)
    steps += counts.steps
    return counts.barriers


def cooperative_launch(function, blocks, gy, gz, threads, *rest):
    assert blocks <= SETTINGS["multiprocessors"] * (THREADS_PER_MULTIPROCESSOR // threads)
    launch(function, blocks, gy, gz, threads, *rest)


def plain_launch(*arguments):
    assert launch(*arguments[:-1]) == 1, (
        "a kernel with grid barriers was not launched cooperatively"
    )


def create_event(*_):
    events.append(None)
    return len(events) - 1


def record_event(event, stream):
    events[event], recorded_on[event] = steps, stream


def wait_for_event(stream, event, *_):
    trace.append(("wait", stream, recorded_on[event]))


def create_stream(*_):
    streams.append(None)
    return 100 + len(streams)  # Small handles name the default streams.


def nothing(*_):
    return None


OBJECT, POINTER = py_object, c_ssize_t
LAUNCH = [POINTER, *[c_uint] * 7, POINTER, POINTER]
# name: (function, result, arguments)
ENTRY_POINTS = {
    "getDeviceCount": (lambda: SETTINGS["devices"], c_int, []),
    "getDevice": (lambda: current, c_int, []),
    "setDevice": (set_device, OBJECT, [c_int]),
    "driverGetVersion": (lambda: SETTINGS["driver"], c_int, []),
    "runtimeGetVersion": (lambda: 13000, c_int, []),
    "deviceGetAttribute": (lambda key, _: ATTRIBUTES.get(key, 0), c_int, [c_int, c_int]),
    "getDeviceProperties": (properties, OBJECT, [c_int]),
    "_ensure_context": (nothing, OBJECT, []),
    "memGetInfo": (lambda: (SETTINGS["free"], 1 << 30), OBJECT, []),
    "pointerGetMemoryType": (lambda _: 2, c_int, [POINTER]),  # Device memory.
    "pointerGetAttributes": (pointer_attributes, OBJECT, [POINTER]),
    "memset": (memset, OBJECT, [POINTER, c_int, c_size_t]),
    "malloc": (malloc, POINTER, [c_size_t]),
    "hostAlloc": (lambda size, _: malloc(size), POINTER, [c_size_t, c_uint]),
    "free": (lambda address: allocations.pop(address) and None, OBJECT, [POINTER]),
    "freeHost": (nothing, OBJECT, [POINTER]),
    "memcpy": (memcpy, OBJECT, [POINTER, POINTER, c_size_t, c_int]),
    "memcpyAsync": (memcpy, OBJECT, [POINTER, POINTER, c_size_t, c_int, POINTER]),
    "streamIsCapturing": (lambda _: 0, c_int, [POINTER]),
    "streamCreate": (create_stream, POINTER, []),
    "streamCreateWithFlags": (create_stream, POINTER, [c_uint]),
    "streamCreateWithPriority": (create_stream, POINTER, [c_uint, c_int]),
    "streamDestroy": (nothing, OBJECT, [POINTER]),
    "streamWaitEvent": (wait_for_event, OBJECT, [POINTER, POINTER, c_void_p]),
    "streamSynchronize": (nothing, OBJECT, [POINTER]),
    "eventCreateWithFlags": (create_event, POINTER, [c_uint]),
    "eventRecord": (record_event, OBJECT, [POINTER, POINTER]),
    "eventSynchronize": (nothing, OBJECT, [POINTER]),
    "eventDestroy": (nothing, OBJECT, [POINTER]),
    "eventElapsedTime": (lambda a, b: (events[b] - events[a]) / 1e4, c_float, [POINTER, POINTER]),
    "ctxGetCurrent": (lambda: 1, POINTER, []),
    "moduleLoadData": (load_module, POINTER, [OBJECT]),
    "moduleUnload": (nothing, OBJECT, [POINTER]),
    "moduleGetFunction": (find_function, POINTER, [POINTER, OBJECT]),
    "funcGetAttribute": (static_shared_bytes, c_int, [c_int, POINTER]),
    "occupancyMaxActiveBlocksPerMultiprocessor": (occupancy, c_int, [POINTER, c_int, c_size_t]),
    "launchCooperativeKernel": (cooperative_launch, OBJECT, LAUNCH),
    "launchKernel": (plain_launch, OBJECT, [*LAUNCH, POINTER]),
}
# Since CUDA 12, every other call makes a context, and so does setDevice.
WITHOUT_CONTEXT = {
    *("getDeviceCount", "getDevice", "driverGetVersion", "runtimeGetVersion"),
    *("deviceGetAttribute", "getDeviceProperties"),
}


def fatal_on_error(function):
    """An exception cannot cross a C callback, and must not be lost."""

    def call(*arguments):
        try:
            return function(*arguments)
        except BaseException:
            traceback.print_exc()
            os._exit(70)

    return call


def patch(module):
    """Redirects a module's functions, both as Python sees them and as other Cython modules do."""
    set_pointer = ctypes.pythonapi.PyCapsule_SetPointer
    set_pointer.argtypes = [py_object, c_void_p]
    for name, (function, result, arguments) in ENTRY_POINTS.items():
        if name in module.__pyx_capi__:
            function = function if name in WITHOUT_CONTEXT else in_context(function)
            callback = ctypes.PYFUNCTYPE(result, *arguments)(fatal_on_error(function))
            ctypes.pythonapi.Py_IncRef(py_object(callback))  # CuPy frees things during shutdown.
            set_pointer(module.__pyx_capi__[name], ctypes.cast(callback, c_void_p))
            setattr(module, name, function)


def watch_compilation(compiler):
    """Notes the source of each cubin, since the executor runs the source's PTX instead."""
    machine_code = compiler.machine_code

    def noting(source, capability):
        # This halves the time of compiling. test_compilation.py checks the optimised machine code.
        if compiler.nvrtc.toolkit().release >= (12, 9):
            compiler.GPU_OPTIONS = ("--Ofast-compile=max",)
        compiled = machine_code(source, capability)
        sources[compiled.cubin] = source
        return compiled

    compiler.machine_code = noting
