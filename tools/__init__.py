"""What writes the tables and pages that are kept in the repository."""
