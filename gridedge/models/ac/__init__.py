"""The AC model: a point is feasible if the power flow converges within limits."""
