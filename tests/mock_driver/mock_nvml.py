"""libnvidia-ml for the mock GPU, under the real nvidia-ml-py. It is as old as driver 525."""

import ctypes
import os
import uuid

from mock_settings import SETTINGS, UUID

SUCCESS, NOT_SUPPORTED, NOT_FOUND, INSUFFICIENT_SIZE = 0, 3, 6, 7
CLOCKS = {1: 1695, 2: 9751}
WHOLE, INSTANCE = 1, 2  # The handles of the GPU, and of our MIG instance.
OURS = INSTANCE if SETTINGS["mig"] else WHOLE


def answer(out, value):
    out._obj.value = value
    return SUCCESS


def processes(pids):
    def list_them(gpu, count, found):
        room, count._obj.value = count._obj.value, len(pids)
        if room < len(pids):
            return INSUFFICIENT_SIZE
        for index, pid in enumerate(pids):
            found[index].pid = pid
        return SUCCESS

    return list_them


def give_handle(out, handle):
    ctypes.c_void_p.from_buffer(out._obj).value = handle
    return SUCCESS


def find(name, out):
    own = f"{'MIG' if SETTINGS['mig'] else 'GPU'}-{uuid.UUID(bytes=UUID)}"
    return give_handle(out, OURS) if name.value.decode() == own else NOT_FOUND


def only_for(handle, function):
    def call(gpu, *arguments):
        supported = ctypes.cast(gpu, ctypes.c_void_p).value == handle
        return function(gpu, *arguments) if supported else NOT_SUPPORTED

    return call


FUNCTIONS = {
    "nvmlInitWithFlags": lambda _: SUCCESS,
    "nvmlDeviceGetCount_v2": lambda out: answer(out, 0),  # So that Dask asks nothing more.
    "nvmlDeviceGetHandleByUUID": find,
    "nvmlDeviceGetDeviceHandleFromMigDeviceHandle": lambda _, out: give_handle(out, WHOLE),
    "nvmlDeviceGetClockInfo": only_for(WHOLE, lambda _, kind, out: answer(out, CLOCKS[kind.value])),
    "nvmlDeviceGetTemperature": only_for(
        WHOLE, lambda _, sensor, out: answer(out, SETTINGS["celsius"])
    ),
    "nvmlDeviceGetCurrentClocksThrottleReasons": only_for(
        WHOLE, lambda _, out: answer(out, SETTINGS["throttle_reasons"])
    ),
    "nvmlDeviceGetComputeRunningProcesses_v3": only_for(OURS, processes([os.getpid()])),
    "nvmlDeviceGetGraphicsRunningProcesses_v3": only_for(
        WHOLE, processes(range(SETTINGS["other_processes"]))
    ),
}
