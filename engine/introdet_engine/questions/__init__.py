"""The questions, one to a file. Each has its policy, and says when its facts suffice."""
