"""What the mock GPU is. MOCK_GPU holds JSON that overrides SETTINGS."""

import json
import os

SETTINGS = {
    "name": "Mock GPU",
    "uuid": "0123456789abcdef",
    "mig": False,  # Whether the device, and its uuid, are those of a MIG instance.
    "capability": 86,
    "driver": 13000,
    "devices": 1,
    "init_status": 0,  # What cuInit returns if there is a device.
    "cooperative": 1,
    "free": 1 << 30,
    "multiprocessors": 2,
    "exclusive": None,
    "celsius": 60,
    "throttle_reasons": 0,
    "other_processes": 0,
    "hangs": None,  # A kernel that never ends.
    "edited": [],  # A copy of cuda/, and the file in it that the executor is to run.
} | json.loads(os.environ.get("MOCK_GPU", "{}"))
UUID = SETTINGS["uuid"].encode().ljust(16, b"\0")
ATTRIBUTES = {
    16: SETTINGS["multiprocessors"],
    38: 4096,  # The size of L2.
    75: SETTINGS["capability"] // 10,
    76: SETTINGS["capability"] % 10,
    95: SETTINGS["cooperative"],
}
