"""Starts the command line. Nothing slow is imported before Ctrl-C can be handled."""

import os
import signal
import sys

_RETRY_SECONDS = 0.01


def main() -> None:
    """Runs `cli.main`. Whenever Ctrl-C comes, it ends with one line and the status 130."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    is_handled = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if is_handled:  # A shell makes its background jobs ignore the signal.
            signal.signal(signal.SIGINT, interrupt)
            sys.unraisablehook = _repeat_lost_interrupt
        from wbpr_bench import cli

        cli.main()
    except (Exception, KeyboardInterrupt):
        if not interrupted:  # Otherwise a library may have turned it into an error of its own.
            raise
        print("error: interrupted", file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
    finally:
        if is_handled:
            signal.signal(signal.SIGINT, signal.SIG_DFL)


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python prints an exception that is raised in a finalizer, and goes on without it."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        import threading

        threading.Timer(_RETRY_SECONDS, os.kill, (os.getpid(), signal.SIGINT)).start()
    else:
        sys.__unraisablehook__(lost)


if __name__ == "__main__":
    main()
