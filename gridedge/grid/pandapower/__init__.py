"""pandapower nets: JSON and Excel files, the built-in networks, and live objects."""
