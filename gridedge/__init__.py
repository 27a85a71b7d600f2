"""How much can two plants inject together, what limits them, and how sure is that?"""

__version__ = "0.1.0"
