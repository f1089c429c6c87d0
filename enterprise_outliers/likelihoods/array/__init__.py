"""A PTA of several pulsars, with the processes that they have in common. See docs/theory/array-model.md."""
