"""Read problems from users' files, and write answers. Nothing is imported here, so each part loads alone."""
