"""What the models share. Its modules are imported one by one, so that `--help` loads no NumPy."""
