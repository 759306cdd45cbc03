"""`python -m vepbci`."""

from vepbci.cli import main

if __name__ == "__main__":
    main()
