"""The public calls, and results that can save, plot and display themselves."""
