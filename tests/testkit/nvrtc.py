"""Compiles CUDA as CuPy would, with no driver. This is CuPy's private API, so tests pin it."""

import io


def compile_cuda(source, architecture):
    """The compiler's log, with ptxas's account of each kernel."""
    import cupy

    from wbpr_bench.devices import cuda

    options = cupy._core.core.assemble_cupy_compiler_options(cuda.OPTIONS)
    options += (
        f"-arch=sm_{architecture}",
        "--device-as-default-execution-space",
        "--ptxas-options=-v",
    )
    log = io.StringIO()
    cupy.cuda.compiler._NVRTCProgram(source, "kernels.cu", method="cubin").compile(options, log)
    return log.getvalue()


def nvrtc_major():
    import cupy

    return cupy.cuda.nvrtc.getVersion()[0]
