"""``python -m oemof_mgrid`` is the ``mgrid`` command."""

from ._app.cli.main import main

if __name__ == "__main__":
    main()
