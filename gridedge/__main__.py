"""`python -m gridedge`."""

from gridedge.cli.startup import console

if __name__ == "__main__":
    raise SystemExit(console())
