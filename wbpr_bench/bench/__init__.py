"""Sweeps: cases, the process that measures each, records, and clusters."""
