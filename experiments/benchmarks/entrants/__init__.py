"""One module for each program. Its functions take a `Problem` and return a `Task` to be timed."""
