"""The `introdet` command."""

import gc


def main(argv: list[str] | None = None) -> int:
    """The exit status. With no `argv`, the process is taken to be the command's own."""
    # Modules last as long as the process. Searching them for garbage, as they load and again at
    # the exit, would take a sixth of a short run.
    if argv is None:
        gc.disable()
    from introdet._cli.command import exit_status

    if argv is None:
        gc.freeze()
        gc.enable()
    return exit_status(argv)
