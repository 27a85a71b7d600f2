"""A network and two plants, turned into a yes/no classifier or an exact region."""
