"""One module for each program. Its functions take `Problems` and return a `Task` to be timed."""
