"""What a table meant: its degree, its typos and its missing weights. The verdict is `check`'s job."""
