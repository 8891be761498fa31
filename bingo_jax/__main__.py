"""`python -m bingo_jax` is `bingo-jax`."""

from bingo_jax.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
