"""The studies that write docs/catalogue.md and docs/paper.md. They are not part of the installed package."""
