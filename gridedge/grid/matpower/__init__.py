"""MATPOWER cases: an evaluator for the MATLAB that they use, and their conversion."""
