"""The sections of docs/paper.md. Each yields its Markdown blocks, and saves its picture."""
