"""`python -m ll1model` is the `ll1` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
