"""The command line. Each command has one module with `configure` and `run`."""
