"""Answers as text, JSON, CSV, plots and HTML."""
