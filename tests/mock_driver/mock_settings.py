"""What the mock GPU is. MOCK_GPU holds JSON that overrides SETTINGS."""

import json
import os

SETTINGS = {
    "name": "Mock GPU",
    "uuid": "0123456789abcdef",
    "capability": 86,
    "driver": 13000,
    "devices": 1,
    "cooperative": 1,
    "free": 1 << 30,
    "multiprocessors": 2,
    "exclusive": None,
} | json.loads(os.environ.get("MOCK_GPU", "{}"))
ATTRIBUTES = {
    16: SETTINGS["multiprocessors"],
    75: SETTINGS["capability"] // 10,
    76: SETTINGS["capability"] % 10,
    95: SETTINGS["cooperative"],
}
