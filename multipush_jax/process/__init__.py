"""The paper's decision process: its state, its steps and its features."""

import jax.core

# Colab pairs Flax 0.11 with JAX 0.11, which has moved a function that this Flax calls. No bound in
# setup.cfg can exclude the pair, and yet keep both that JAX and the oldest that we support.
if jax.__version_info__ >= (0, 11):
    from jax.extend.core import get_opaque_trace_state

    vars(jax.core).setdefault("get_opaque_trace_state", get_opaque_trace_state)
