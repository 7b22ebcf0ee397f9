"""Methods that give a whole proved answer, not a fact towards one."""
