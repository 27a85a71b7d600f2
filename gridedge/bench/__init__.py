"""The evaluation of the EDGE paper: test functions, baselines and metric."""
