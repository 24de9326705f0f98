"""The studies that write docs/paper.md. They are not part of the installed package."""
