"""``python -m assimprep``."""

from assimprep.cli import main

if __name__ == "__main__":
    main()
