class Team:
    """One thread owns it and passes it to kernels. With no assistants, that thread does it all."""

def gather(work: float, threads: int) -> Team:
    """This thread's team of at most `threads`, called together for so many multiplications."""
