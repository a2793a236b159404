"""`python -m multipush_jax`, the same as `multipush`."""

from multipush_jax.cli import main

if __name__ == "__main__":
    main(prog_name="multipush")
