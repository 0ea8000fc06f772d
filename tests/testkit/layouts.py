"""Reads a layout back from a device, apart from the product's own readers."""


def contents(space):
    """The numbers of a Workspace, and its arrays as lists."""
    return space.arguments.numbers | {name: space.download(name).tolist() for name in space.memory}


def linked_residuals(found):
    """Each arc's ends and residual capacity. Checks what a narrow arc says of its reverse."""
    rows, arcs, listed = found["rows"], found["arcs"], []

    def narrow(arc):
        rest, residual = divmod(arc % 2**63, 2 ** found["position_shift"])
        return *divmod(rest, 2 ** (found["head_shift"] - found["position_shift"])), residual

    for u in range(found["vertices"]):
        for arc in arcs[rows[2 * u] : rows[2 * u + 1]]:
            if found["residual"]:
                head, residual = arc % 2**27, found["residual"][arc >> 35]
            else:
                head, position, residual = narrow(arc)
                tail, _, reverse = narrow(arcs[rows[2 * head] + position])
                assert (tail, reverse > 0) == (u, arc >> 63), "an arc is wrong about its reverse"
            listed.append(((u, head), residual))
    return listed
