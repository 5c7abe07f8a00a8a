"""What the experiments have in common: running one, comparing it with the print, and writing its page."""
