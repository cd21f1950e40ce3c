"""Signs, limits and identities of real functions with parameters. Nothing here knows of penalties."""
