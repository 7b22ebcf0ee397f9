"""Workers as processes on this machine: the pool's side and the child's."""
