"""Speed and memory, measured against the targets. Run them with `make bench` and `make bench-search`."""
