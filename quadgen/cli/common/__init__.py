"""What the commands share. These modules import NumPy only inside functions, to keep `--help` fast."""
