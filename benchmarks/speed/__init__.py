"""The timed work: ours, our peers', and the processes that take turns at it."""
