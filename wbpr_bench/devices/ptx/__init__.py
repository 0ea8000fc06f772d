"""Turns the PTX that NVRTC writes into programs for the executor of native/sim/.

Start with `assembly`, which takes a kernel through the other modules in turn. `syntax` parses the
text. `operations` defines what the executor runs, `builder` collects a function's operations, and
`arithmetic`, `communication` and `calls` say which operations each instruction becomes.
`control_flow` orders the basic blocks, `timing` adds the cycles and `registers` assigns the slots.

The meaning of each instruction is that of NVIDIA's manual, "Parallel Thread Execution ISA".
"""
