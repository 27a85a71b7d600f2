"""The DC optimal power flow: one Pyomo formulation, compiled once and solved by HiGHS."""
