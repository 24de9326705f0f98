"""A rule's summation-by-parts operator."""
