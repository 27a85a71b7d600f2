"""The EDGE engine: it walks the edge of any yes/no function of two numbers."""
