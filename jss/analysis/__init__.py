"""What users hold: models, fits, posteriors and estimates. It checks input and runs `jss.inference` in batches."""
