"""When to exercise, and what an exercise takes."""
