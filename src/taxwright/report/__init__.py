"""From an answer to a result folder: one figure style and one page."""
