"""The command line. Each command has one module with `USAGE`, `EXAMPLE`, `configure` and `run`."""
