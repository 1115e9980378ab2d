"""`python -m glfr` is the `glfr` command."""

from .cli.main import command

if __name__ == "__main__":
    command()
