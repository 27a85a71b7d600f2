"""Grid files, read into one `Network`."""
