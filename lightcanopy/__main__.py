"""`python -m lightcanopy` is the `lightcanopy` command."""

from lightcanopy.cli import main

if __name__ == "__main__":
    main()
