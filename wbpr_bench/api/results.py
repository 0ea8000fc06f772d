"""What `max_flow` and `max_matching` return."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from wbpr_bench.api import pickles
from wbpr_bench.devices.gpu_arrays import Gpu, is_on_gpu
from wbpr_bench.network import Ids, Mask
from wbpr_bench.scaling import Scale
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer


class _Result:
    """An answer in integers, and the means to give it back in the caller's units and memory."""

    def __init__(
        self,
        answer: Answer | DeviceAnswer,
        scale: Scale | None = None,
        gpu: Gpu | None = None,
        device: str | None = None,
    ) -> None:
        """If `gpu` is given, the answer's arrays are copied there unless they are there."""
        self._answer, self._scale = pickles.upgraded(answer, scale)
        self._gpu, self._device = gpu, device

    @property
    def device(self) -> str | None:
        """Where the solver ran: "host", "cuda" or "sim". None if an older pickle did not say."""
        return self._device

    def certify(self) -> None:
        """Proves that the answer is feasible and maximum, on the host and in exact arithmetic.

        The proof shares no code with any solver. It checks the capacities, conservation at every
        vertex, and that a cut has the same value. A variant that gives only a value is checked
        against a certified solve by `cpu`.

        Raises
        ------
        wbpr_bench.errors.WrongAnswerError
            If any check fails.
        """
        self._answer.on_host().certify()

    def __getstate__(self) -> dict[str, Any]:
        return pickles.as_state(self._answer.on_host(), self._scale) | {"device": self._device}

    def __setstate__(self, state: dict[str, Any]) -> None:
        (self._answer, self._scale), self._gpu = pickles.from_state(state), None
        self._device = state.get("device")

    def _for_caller(self, array: Any) -> NDArray[Any]:
        moved: NDArray[Any] = (
            self._gpu.upload(array) if self._gpu and not is_on_gpu(array) else array
        )
        return moved


class FlowResult(_Result):
    """A maximum flow and a minimum cut, as `max_flow` returns them.

    `flow` and `source_side` are computed on first use. Reading them raises ValueError if the
    variant gives only a value. A result can be pickled, and the copy is always on the host.
    """

    @property
    def value(self) -> Any:
        """The value of the flow, in the capacities' type. It is exact unless that is float."""
        return self._scale.amount(self._answer.value) if self._scale else self._answer.value

    @cached_property
    def flow(self) -> NDArray[Any]:
        """The flow on each input arc, in input order. No flow enters the source."""
        if self._scale:
            return self._for_caller(self._scale.flow(self._answer.on_host()))
        return self._for_caller(self._answer.witness())

    @cached_property
    def source_side(self) -> Mask:
        """For each vertex, whether the source reaches it in the residual graph."""
        return self._for_caller(self._answer.source_side)

    def __repr__(self) -> str:
        return f"FlowResult(value={self.value!r})"


class MatchingResult(_Result):
    """A maximum matching, as `max_matching` returns it.

    `pairs` and `cover` are computed on first use. Reading them raises ValueError if the variant
    gives only a size. A result can be pickled, and the copy is always on the host.
    """

    @cached_property
    def size(self) -> int:
        """The number of matched pairs."""
        return self._answer.value

    @cached_property
    def pairs(self) -> Ids:
        """The matched (left, right) vertices, with shape (size, 2)."""
        return self._for_caller(self._answer.witness())

    @cached_property
    def cover(self) -> tuple[Ids, Ids]:
        """The left and the right vertices of a minimum vertex cover. There are `size` in all."""
        left, right = self._answer.on_host().cover
        return self._for_caller(left), self._for_caller(right)

    def __repr__(self) -> str:
        return f"MatchingResult(size={self.size})"
