"""The process around the `adtool` command."""

import gc


def run() -> None:
    # Importing makes many objects and no garbage. Searching them is a sixth of a short command.
    gc.set_threshold(50_000)
    from .cli import main

    try:
        main(prog_name="adtool")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
