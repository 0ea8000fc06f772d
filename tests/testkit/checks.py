"""A task for a worker, which must be able to import it."""


def pretend(ending, emit):
    """A check that is right once, and then meets this ending."""
    for message in ({"launching": "layout_copy_32"}, {"launching": "tc_rcsr_start_32"}):
        emit(message)
    emit({"certified": True})
    emit({"launching": "layout_copy_32"})
    emit({"launching": "tc_rcsr_start_64"})
    emit({"solving": True})
    exec(ending)
