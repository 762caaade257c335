"""Running evaluations: the loop, external programs and their files."""
