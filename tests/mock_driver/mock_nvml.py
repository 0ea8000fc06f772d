"""libnvidia-ml for the mock GPU, under the real nvidia-ml-py. It is as old as driver 525."""

import os
from uuid import UUID

from mock_settings import SETTINGS

SUCCESS, NOT_FOUND, INSUFFICIENT_SIZE = 0, 6, 7
CLOCKS = {1: 1695, 2: 9751}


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


def find(name, out):
    own = f"GPU-{UUID(bytes=SETTINGS['uuid'].encode())}"
    return SUCCESS if name.value.decode() == own else NOT_FOUND


FUNCTIONS = {
    "nvmlInitWithFlags": lambda _: SUCCESS,
    "nvmlDeviceGetCount_v2": lambda out: answer(out, 0),  # So that Dask asks nothing more.
    "nvmlDeviceGetHandleByUUID": find,
    "nvmlDeviceGetClockInfo": lambda gpu, kind, out: answer(out, CLOCKS[kind.value]),
    "nvmlDeviceGetTemperature": lambda gpu, sensor, out: answer(out, SETTINGS["celsius"]),
    "nvmlDeviceGetCurrentClocksThrottleReasons": lambda gpu, out: answer(
        out, SETTINGS["throttle_reasons"]
    ),
    "nvmlDeviceGetComputeRunningProcesses_v3": processes([os.getpid()]),
    "nvmlDeviceGetGraphicsRunningProcesses_v3": processes(range(SETTINGS["other_processes"])),
}
