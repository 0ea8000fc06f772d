"""The host's side of the kernels in cuda/. The same code drives a GPU and `sim`.

Start with `host_loop`, which drives the paper's four kernels, or with `adaptive`. They put the
graph on the device through `layouts` and `own_layouts`, and keep their arrays in a `workspace`.
`device_problem` and `device_answer` are for callers whose arrays are on the GPU already, and
`device_flow` is for a FlowNetwork.
"""
