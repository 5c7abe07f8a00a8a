"""`python -m jss` is the `jss` command."""

from jss.cli import main

if __name__ == "__main__":
    main()
