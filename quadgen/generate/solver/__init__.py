"""From a guess to an exact rule: the moment system, the guess and Levenberg–Marquardt."""
