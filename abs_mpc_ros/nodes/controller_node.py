"""The `controller_node` executable."""

from .entry import enter


def main() -> None:
    """The entry point."""
    enter("controller")


if __name__ == "__main__":
    main()
