"""From what people type to SymPy expressions, through a whitelist."""
