"""``python -m oemof_mgrid`` is the ``mgrid`` command."""

from ._cli.main import main

if __name__ == "__main__":
    main()
