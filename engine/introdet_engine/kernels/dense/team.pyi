class Team:
    """One thread owns it and passes it to kernels. With no assistants, that thread does it all."""

    def want(self, fewest: int, most: int) -> int:
        """Dismiss assistants beyond `most`; return how many more threads must call `assist`."""

    def assist(self) -> None:
        """Take part in the owner's loops, until dismissed or idle for a moment."""
