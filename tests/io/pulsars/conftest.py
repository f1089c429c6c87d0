"""Every pulsar test runs offline, without the user's caches."""

from tests.io.pulsars.examples import isolated, load, shared_timing_cache  # noqa: F401
