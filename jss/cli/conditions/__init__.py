"""`--depends`, `--at`, `--size` and `--mode`."""
