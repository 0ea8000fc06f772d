"""With this folder on PYTHONPATH, a process and its workers get a mock GPU under the real CuPy."""

import ctypes
import importlib.abc
import importlib.machinery
import sys
import types

from mock_settings import ATTRIBUTES, SETTINGS, UUID

# Modules, each with the function of mock_gpu that patches it.
PATCHES = {
    "cupy_backends.cuda.api.runtime": "patch",
    "cupy_backends.cuda.api.driver": "patch",
    "wbpr_bench.devices.modules": "watch_compilation",
}


class PatchWhenLoaded(importlib.abc.MetaPathFinder):
    """CuPy's modules copy the driver's entry points as they load, so patch each one just before."""

    def find_spec(self, name, path, target=None):
        if name not in PATCHES:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_patch(module):
            import mock_gpu

            load(module)
            getattr(mock_gpu, PATCHES[name])(module)

        spec.loader.exec_module = load_and_patch
        return spec


def answer(out, value):
    out._obj.value = value
    return 0


def write_uuid(buffer, _):
    buffer.raw = UUID
    return 0


def has_context():
    return getattr(sys.modules.get("mock_gpu"), "has_context", False)


class Libraries(ctypes.CDLL):
    def __new__(cls, name, *arguments, **options):
        if name == "libcuda.so.1":
            return types.SimpleNamespace(
                cuInit=lambda _: SETTINGS["init_status"] if SETTINGS["devices"] else 100,
                cuDriverGetVersion=lambda out: answer(out, SETTINGS["driver"]),
                cuDeviceGet=answer,
                cuDeviceGetAttribute=lambda out, key, _: answer(out, ATTRIBUTES[key]),
                cuDeviceGetUuid_v2=write_uuid,
                cuDevicePrimaryCtxGetState=lambda _, flags, out: answer(out, has_context()),
            )
        if name == "libnvidia-ml.so.1":
            from mock_nvml import FUNCTIONS

            return types.SimpleNamespace(**FUNCTIONS)
        return super().__new__(cls)


sys.meta_path.insert(0, PatchWhenLoaded())
ctypes.CDLL = Libraries
